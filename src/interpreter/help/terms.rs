//! The words of queueing that name no function, each with a call that answers it.

use super::search::spaced;
use super::wrap;

/// The ways to say it, the usual one first; what to know; and the call.
const TERMS: &[(&str, &str, &str)] = &[
    (
        "Poisson arrivals, Poisson, Poisson process, arrival rate, interarrival time, random arrivals",
        "A queue takes the distribution of the interarrival time. For Poisson arrivals at rate 15 it is Exp(15). For a \
         rate that changes through a day, Station takes a Profile of counts.",
        "SteadyState(Exp(15), Exp(mean=1/20))",
    ),
    (
        "service time, service rate, handle time, handling time, average handle time, AHT, length of stay",
        "The second argument of a queue: a distribution, in the same unit of time as the interarrival time. Exp(4) has \
         the rate 4, and Exp(mean=4) the mean 4. Empirical takes measured times.",
        "SteadyState(Exp(mean=5), Empirical([2, 3, 3, 8])).W",
    ),
    (
        "utilization, utilisation, occupancy, traffic intensity, offered load, server load, busy servers",
        "rho is the offered load per server, which is the utilization if no customer is lost. L - Lq is the mean \
         number of busy servers, which is less than the offered load if some customers are lost. A Station has the \
         occupancy of each bin.",
        "S := SteadyState(Exp(2), Exp(1), servers=3, room=5)\n[S.rho, (S.L - S.Lq)/3]",
    ),
    (
        "queue length, line length, length of the queue, length of the line, number in queue, number in the queue, \
         number waiting, Lq",
        "Lq is the steady-state mean number waiting, and L includes those in service. InSystem is the distribution of \
         the number in the system at any time.",
        "SteadyState(Exp(2), Exp(1), servers=3).Lq",
    ),
    (
        "number in system, number in the system, state probabilities, work in process, WIP, Pn",
        "The distribution of the number in the system at a time, or at infinity for the steady state.",
        "PDF(InSystem(Exp(2), Exp(1), infinity, servers=3), [0, 1, 2])",
    ),
    (
        "probability of waiting, probability of wait, probability of delay, delay probability, waiting probability, \
         probability of queueing, chance of waiting, have to wait, has to wait, all servers busy",
        "The probability that the wait is more than 0. For M/M/c in the steady state it is ErlangC.",
        "[SF(Wait(Exp(2), Exp(1), infinity, servers=3), 0), ErlangC(2, 3)]",
    ),
    (
        "average speed of answer, speed of answer, ASA, waiting time, wait time, average wait, mean wait, time in \
         queue, time in the queue, queueing delay, Wq",
        "Wq is the steady-state mean wait before service. Wait is its distribution, for any one customer too. Here 100 \
         calls come in 30 minutes and take 3 minutes each, and the answer is in seconds.",
        "evalf(60*SteadyState(Exp(100/30), Exp(mean=3), servers=14).Wq)",
    ),
    (
        "time in system, time in the system, response time, sojourn time, flow time, cycle time, lead time, latency",
        "The wait and the service together. W is its steady-state mean, and Queue its distribution.",
        "T := Queue(Exp(2), Exp(3), infinity)\nevalf([Mean(T), IDF(T, 0.95)])",
    ),
    (
        "service level, SLA, grade of service, telephone service factor, answered within",
        "The fraction of customers who wait no longer than a given time: here 20 seconds, with times in minutes. \
         Station gives it through a day.",
        "evalf(CDF(Wait(Exp(100/30), Exp(mean=3), infinity, servers=14), 1/3))",
    ),
    (
        "number of agents, how many agents, how many servers, agents needed, headcount, workforce",
        "The fewest servers that meet a service level: here 80% within 20 seconds, for 100 calls in 30 minutes.",
        "Staffing(Profile([100], 30), Exp(mean=3), 0.8, 1/3, start=\"steady\").servers",
    ),
    (
        "reneging, renege, abandonment, abandon, impatience, impatient, patience, hang up, Erlang A",
        "patience is the distribution of how long a customer will wait before leaving unserved.",
        "SteadyState(Exp(3), Exp(1), servers=3, patience=Exp(mean=2)).abandoned",
    ),
    (
        "balking, balk, discouraged arrivals, state dependent",
        "An arrival who finds n present joins with some probability, here 1/(n + 1). BirthDeath takes any rates that \
         depend on n.",
        "Mean(InSystem(BirthDeath(n -> 2/(n + 1), n -> 1, 9), infinity))",
    ),
    (
        "blocking, blocking probability, loss probability, loss system, lost customers, turned away, finite buffer, \
         buffer, waiting room, finite capacity, system capacity",
        "room is the system capacity, including those in service: the K of M/M/c/K. An arrival who finds the system \
         full is blocked and lost.",
        "SteadyState(Exp(3), Exp(1), servers=2, room=5).blocked",
    ),
    (
        "Engset",
        "A loss system with a finite population. The first argument is each source's idle time, and blocked is the \
         fraction of calls that are lost.",
        "SteadyState(Exp(mean=12), Exp(mean=3), servers=4, room=4, population=10).blocked",
    ),
    (
        "machine repair, machine repairman, repairman, machine interference, finite source, finite population, calling \
         population",
        "With a population, the first argument is the time that each member spends outside the system, such as a \
         machine's time to failure. L is the mean number of machines that are down.",
        "SteadyState(Exp(mean=10), Exp(mean=2), servers=2, population=6).L",
    ),
    (
        "throughput, effective arrival rate, carried load",
        "The rate at which customers are admitted is L/W, by Little's law.",
        "S := SteadyState(Exp(3), Exp(1), servers=2, room=5)\nS.L/S.W",
    ),
    (
        "idle probability, idle time, probability of empty, empty system, P0",
        "P0 is the steady-state probability that the system is empty.",
        "SteadyState(Exp(2), Exp(1), servers=3).P0",
    ),
    (
        "Pollaczek Khinchine, Pollaczek, Khinchine, Khintchine",
        "The mean wait of M/G/1, for any service time.",
        "SteadyState(Exp(1/5), Gamma(mean=4, sd=3)).Wq",
    ),
    ("Little's law, Littles law", "L = lambda W. Give two of them.", "Little(L=12, lambda=3)"),
    (
        "warm up, warmup, initial bias, relaxation time, settling time",
        "The first customer from whom the mean time in the system stays within 1% of its steady-state value.",
        "SettlesAt(Mean, Exp(1), Exp(2))",
    ),
    (
        "time varying, time dependent, nonstationary, non stationary, nonhomogeneous, rush hour, peak hour",
        "A Profile holds the arrivals expected in each interval, and Station follows the queue through them.",
        "Station(Profile([20, 45, 30], 15), Exp(mean=6), [9, 18, 14]).mean",
    ),
    (
        "batch arrivals, batch, bulk arrivals, bulk service, bulk, retrial, vacation, breakdown",
        "State the rules as a MarkovChain. Here customers come in pairs to one server with room for 20.",
        "C := MarkovChain(n -> [Move(1, n=n + 2, when=n <= 18), Move(3, n=n - 1, when=n > 0)])\nevalf(Mean(At(C, \
         infinity, n -> n)))",
    ),
    (
        "Kendall notation, Kendall",
        "A/B/c/K/N+P names the interarrival and service time distributions, the number of servers, the system capacity \
         (room), the population and the patience distribution. Ask for any such model, as in ?M/M/1, ?M/G/c/K or \
         ?M/M/c+M.",
        "SteadyState(Exp(2), Exp(1), servers=3, room=8).W",
    ),
];

fn title(phrases: &str) -> &str {
    phrases.split(", ").next().unwrap_or_default()
}

pub fn index() -> String {
    let titles: String = TERMS.iter().map(|(phrases, ..)| format!("  ?{}\n", title(phrases))).collect();
    format!("Each of these gives a call to start from\n{}", titles.trim_end())
}

/// The term with the longest phrase that the query holds, in the singular or the plural.
pub fn page(query: &str) -> Option<String> {
    let singular = |text: &str| spaced(text).replace("s ", " ");
    let query = singular(query);
    let longest = |phrases: &str| {
        phrases.split(", ").map(singular).filter(|phrase| query.contains(phrase)).map(|phrase| phrase.len()).max()
    };
    let found = TERMS.iter().filter_map(|term| Some((longest(term.0)?, term)));
    let (_, (phrases, meaning, call)) = found.max_by_key(|(length, _)| *length)?;
    Some(format!("{}\n\n{}\n\nExample\n  {}", title(phrases), wrap(meaning), call.replace('\n', "\n  ")))
}
