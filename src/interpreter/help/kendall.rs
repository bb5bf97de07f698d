//! From Kendall's notation, A/B/c/K/N/D+P, to the calls that answer the model.

use super::wrap;

/// What a letter stands for in the examples: so many servers, more places to wait, and members of a population.
const SERVERS: u64 = 3;
const PLACES: u64 = 5;
const MEMBERS: u64 = 20;
/// The examples have this mean interarrival time, and a utilization of 4/5.
const MEAN_GAP: u64 = 5;
/// Up to so many arrangements of the phases, an exact answer comes at once.
const FEW_PHASES: f64 = 100.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    Exponential,
    Constant,
    Erlang(u32),
    Hyperexponential,
    Coxian,
    Uniform,
    General,
}

impl Time {
    fn read(field: &str) -> Option<Self> {
        let (letters, order) = field.split_at(field.find(|c: char| c.is_ascii_digit()).unwrap_or(field.len()));
        Some(match (letters, order) {
            ("m", "") => Self::Exponential,
            ("d", "") => Self::Constant,
            ("e" | "ek" | "er" | "em" | "en" | "el", "") => Self::Erlang(2),
            ("e", _) => Self::Erlang(order.parse().ok().filter(|stages| *stages > 0)?),
            ("h" | "hk" | "hr" | "hm" | "hn", _) => Self::Hyperexponential,
            ("ph" | "c" | "ck" | "cm" | "cox", _) => Self::Coxian,
            ("u", "") => Self::Uniform,
            ("g" | "gi" | "ln", "") => Self::General,
            _ => return None,
        })
    }

    fn code(self, mean: u64) -> String {
        match self {
            Self::Exponential => format!("Exp(mean={mean})"),
            Self::Constant => format!("Deterministic({mean})"),
            Self::Erlang(stages) => format!("Erlang(mean={mean}, stages={stages})"),
            Self::Hyperexponential => format!("HyperExp([1/2, 1/2], [2/{mean}, 2/{}])", 3 * mean),
            Self::Coxian => format!("Coxian([2/{mean}, 1/{mean}], [1/2])"),
            Self::Uniform => format!("Uniform(0, {})", 2 * mean),
            Self::General => format!("LogNormal(mean={mean}, sd={})", mean.div_ceil(2)),
        }
    }

    fn phases(self) -> Option<u32> {
        match self {
            Self::Exponential => Some(1),
            Self::Erlang(stages) => Some(stages),
            Self::Hyperexponential | Self::Coxian => Some(2),
            Self::Constant | Self::Uniform | Self::General => None,
        }
    }
}

/// `None` in a count is infinity.
struct Model {
    gaps: Time,
    service: Time,
    servers: Option<u64>,
    room: Option<u64>,
    population: Option<u64>,
    patience: Option<Time>,
    varies: bool,
    is_in_order: bool,
}

/// The fields in lower case. Those of `MM1` and `MMcK` need no strokes.
fn fields(notation: &str) -> Vec<String> {
    if notation.contains('/') {
        return notation.split('/').map(String::from).collect();
    }
    let is_short = matches!(notation.as_bytes(),
        [b'm' | b'd' | b'g', b'm' | b'd' | b'g', b'1' | b'c' | b's', room @ ..] if matches!(room, [] | [b'k' | b'c']));
    if is_short { notation.chars().map(String::from).collect() } else { Vec::new() }
}

impl Model {
    fn read(topic: &str) -> Option<Self> {
        let lower = topic.to_lowercase().replace(" /", "/").replace("/ ", "/").replace(" +", "+").replace("+ ", "+");
        let word = lower.split(' ').find(|word| !fields(word.split('+').next().unwrap_or_default()).is_empty())?;
        let varies = word.contains("(t)") || word.contains("_t") || word.starts_with("mt/");
        let mut word = word.replace("(t)", "").replace("_t", "").replace("mt/", "m/");
        word.retain(|c| !"_(){}\"?,".contains(c));
        let (notation, patience) = match word.split_once('+') {
            Some((notation, patience)) => (notation, Some(Time::read(patience)?)),
            None => (&*word, None),
        };
        let mut fields = fields(notation);
        let disciplines = ["fcfs", "fifo", "gd", "lcfs", "lifo", "siro", "rss", "ps", "pr", "pq", "np"];
        let discipline = fields.iter().position(|field| disciplines.contains(&&**field)).map(|at| fields.remove(at));
        let [gaps, service, counts @ ..] = &fields[..] else { return None };
        if !(1..=3).contains(&counts.len()) {
            return None;
        }
        let mut known: Vec<Option<u64>> = Vec::new();
        for (index, field) in counts.iter().enumerate() {
            let before = known.iter().flatten().max().copied().unwrap_or(0);
            known.push(match field.as_str() {
                "" | "∞" | "inf" | "infty" | "infinity" | "oo" => None,
                _ if let Some(same) = counts[..index].iter().position(|other| other == field) => known[same],
                _ if let Ok(number @ 1..) = field.parse::<u32>() => Some(number.into()),
                letter if letter.len() == 1 && letter.chars().all(|c| c.is_ascii_lowercase()) => {
                    let after = counts[index..].iter().filter_map(|other| other.parse().ok()).filter(|most| *most > 0);
                    after.chain([before + [SERVERS, PLACES, MEMBERS][index]]).min()
                }
                _ => return None,
            });
        }
        known.resize(3, None);
        let (servers, population) = (known[0], known[2]);
        Some(Self {
            gaps: Time::read(gaps)?,
            service: Time::read(service)?,
            servers: servers.or(known[1]),
            // Some books count only the places to wait.
            room: known[1].map(|room| room + servers.filter(|servers| *servers > room).unwrap_or(0)),
            population,
            patience,
            varies,
            is_in_order: discipline.is_none_or(|word| disciplines[..3].contains(&&*word)),
        })
    }

    fn mean_service(&self) -> u64 {
        (MEAN_GAP - 1) * self.servers.unwrap_or(SERVERS)
    }

    fn options(&self) -> String {
        let servers = self.servers.map_or("infinity".into(), |servers| servers.to_string());
        let options = [
            Some(format!("servers={servers}")).filter(|_| self.servers != Some(1) || self.varies),
            self.room.map(|room| format!("room={room}")),
            self.population.map(|population| format!("population={population}")),
            self.patience.map(|patience| format!("patience={}", patience.code(2 * MEAN_GAP))),
        ];
        options.into_iter().flatten().map(|option| format!(", {option}")).collect()
    }

    fn has_markov_service(&self) -> bool {
        self.service == Time::Exponential && self.patience.is_none_or(|patience| patience == Time::Exponential)
    }

    fn is_markov(&self) -> bool {
        self.gaps == Time::Exponential && self.has_markov_service()
    }

    fn has_few_phases(&self) -> bool {
        let (Some(gaps), Some(service), Some(servers)) = (self.gaps.phases(), self.service.phases(), self.servers)
        else {
            return false;
        };
        let arrangements = (servers as f64 + 1.0).powf(f64::from(service - 1));
        self.patience.is_none() && self.population.is_none() && f64::from(gaps) * arrangements <= FEW_PHASES
    }

    fn is_plain(&self) -> bool {
        self.room.is_none() && self.population.is_none() && self.patience.is_none()
    }

    fn has_steady_state(&self) -> bool {
        let is_poisson = self.gaps == Time::Exponential;
        match (self.patience, self.population, self.room) {
            _ if self.is_markov() || self.has_few_phases() => true,
            (Some(_), ..) => false,
            (_, Some(_), _) => self.service == Time::Exponential,
            (.., Some(_)) => is_poisson && self.room == self.servers,
            _ => {
                self.servers.is_none_or(|servers| servers == 1)
                    || self.service == Time::Exponential
                    || self.service == Time::Constant
            }
        }
    }

    /// Each question that has an answer, with its call.
    fn calls(&self) -> Vec<(&'static str, String)> {
        let options = self.options();
        if self.varies && self.gaps == Time::Exponential && self.population.is_none() {
            let method = if self.has_markov_service() { "" } else { ", method=\"simulate\"" };
            let call = format!("Station(Profile([6, 15, 9], 60), Y{options}{method}).mean");
            return vec![("The mean wait, with 6, 15 and 9 arrivals expected in three hours", call)];
        }
        let mut calls = Vec::new();
        let is_simulated = self.population.is_none() && self.servers.is_some();
        if self.has_steady_state() {
            calls.push(("The steady state", format!("evalf(SteadyState(X, Y{options}))")));
        } else if is_simulated {
            calls.push(("The steady-state time in the system", format!("Simulate(X, Y, infinity{options})")));
        }
        let takes_any_gaps = self.servers == Some(1) || matches!(self.service, Time::Exponential | Time::Constant);
        let is_solved = self.is_markov() || self.has_few_phases() || (self.is_plain() && takes_any_gaps);
        if is_simulated {
            let call = match is_solved {
                true => format!("evalf(Mean(Queue(X, Y, 10{options})))"),
                false => format!("Simulate(X, Y, 10{options})"),
            };
            calls.push(("The time in the system of the 10th arrival", call));
        }
        let is_unlimited = self.is_plain() && self.servers.is_none() && self.gaps == Time::Exponential;
        if self.is_markov() || self.has_few_phases() || is_unlimited {
            calls.push(("The number in the system at time 30", format!("evalf(Mean(InSystem(X, Y, 30{options})))")));
        }
        calls
    }
}

/// `M[X]/M/1`, `M^X/M/1` and `M/M[b]/1` have arrivals or services in batches.
fn batch_page(topic: &str) -> Option<String> {
    let singly: Vec<_> = topic.split('/').filter_map(|field| field.split(['[', '^']).next()).collect();
    Model::read(&singly.join("/"))?;
    let note = "No one function has arrivals or services in batches. With phase-type times, state the rules: see ?MarkovChain.";
    Some(format!("{topic}\n\n{}", wrap(note)))
}

pub fn page(topic: &str) -> Option<String> {
    let Some(model) = Model::read(topic) else { return batch_page(topic) };
    let calls = model.calls();
    let mut notes = vec![match (calls.is_empty(), model.population) {
        (true, _) => "No one function has this model. With phase-type times, state its rules: see ?MarkovChain.",
        (_, Some(_)) => {
            "X is the time that each member spends outside the system, and Y the service time. Put in your own \
             numbers."
        }
        _ => "X is the time between arrivals, and Y the service time. Put in your own numbers.",
    }];
    notes.extend(model.room.map(|_| "room is the system capacity, including those in service."));
    notes.extend(model.patience.map(|_| {
        "Queue and Simulate give the time of a customer who never abandons; W and Wq of SteadyState include those who do."
    }));
    notes.extend([model.gaps, model.service].contains(&Time::General).then_some("G may be any distribution."));
    notes.extend((!model.is_in_order).then_some(
        "These calls serve in order of arrival. For priorities see ?PriorityWait, and for other orders ?MarkovChain.",
    ));
    let mut page = format!("{topic}\n\n{}", wrap(&notes.join(" ")));
    if !calls.is_empty() {
        let gaps = model.gaps.code(MEAN_GAP * model.population.unwrap_or(1));
        page += &format!("\n\nExample\n  X := {gaps}\n  Y := {}", model.service.code(model.mean_service()));
        page.extend(calls.iter().map(|(question, call)| format!("\n  # {question}\n  {call}")));
    }
    Some(page)
}
