//! Ordinary files that could be misread in silence: means over days, units of time, labels, and the line of an error.

use rand::RngExt;

use crate::common::*;

fn is_silent(text: &str, code: &str) {
    assert_eq!(warnings_with_file("f.csv", text, code), "", "{text}\n{code}");
}

const MEAN_DAY: &str = "ReadProfile(FILE, column=\"n\", date=false, repeats=\"mean\"";

#[test]
fn the_mean_day_is_the_total_over_the_days() {
    let mut random = seeded(33);
    for round in 0..20 {
        let days = random.random_range(2..9);
        let gaps = random.random_range(0..2);
        let mut totals = [0; 24];
        let mut text = String::from(if round % 2 == 0 { "date,t,n\n" } else { "t,n\n" });
        for day in 1..=days {
            for (hour, total) in totals.iter_mut().enumerate() {
                // The first rounds have every row, so that the clock runs on from one day to the next.
                if round < 2 || day == 1 || hour == 23 || random.random_bool(0.4) {
                    let count = random.random_range(0..500);
                    text += &format!("2023-05-0{day}{}{hour:02}:00,{count}\n", if round % 2 == 0 { ',' } else { ' ' });
                    *total += count;
                } else {
                    *total += gaps;
                }
            }
        }
        let code = format!("{days}*{MEAN_DAY}, gaps={gaps}).counts");
        reads(&text, &code, &format!("{totals:?}"));
        is_silent(&text, &code);
    }
}

#[test]
fn days_are_told_apart_in_every_layout() {
    for text in [
        "Year,Month,Day,Hour,n\n2023,5,1,7,6\n2023,5,1,8,4\n2023,6,1,8,8",
        "weekday,t,n\nMon,07:00,6\nMon,08:00,4\nTue,08:00,8",
        "date,t,n\n1/5/2023,07:00,6\n1/5/2023,08:00,4\n2/5/2023,07:00,NA\n2/5/2023,08:00,8",
    ] {
        reads(text, &format!("{MEAN_DAY}, gaps=0)"), "Profile([3, 6], 60, 420)");
    }
    let wide = "date,07:00,08:00\n2023-05-01,6,4\n2023-05-02,,8";
    reads(wide, "ReadProfile(FILE, date=false, repeats=\"mean\", gaps=0).counts", "[3, 6]");
    let night = "t,n\n2023-05-01 23:00,6\n2023-05-02 00:00,4";
    reads(night, &format!("{MEAN_DAY}, gaps=0)"), "Profile([6, 4], 60, 1380)");
}

#[test]
fn a_doubtful_mean_is_named() {
    let sparse = "date,t,n\n2023-05-01,07:00,6\n2023-05-01,08:00,4\n2023-05-02,08:00,8";
    reads(sparse, &format!("{MEAN_DAY}).counts"), "[6, 6]");
    doubts(sparse, &format!("{MEAN_DAY})"), "1 of the 2 days");
    let twice = format!("{sparse}\n2023-05-02,08:00,12");
    reads(&twice, &format!("{MEAN_DAY}, gaps=0).counts"), "[3, 7]");
    doubts(&twice, &format!("{MEAN_DAY}, gaps=0)"), "line 5: \"08:00\" has several rows on one day");
    doubts("t,n\n07:00,6\n08:00,4\n08:00,8", &format!("{MEAN_DAY}, gaps=0)"), "no dates");
    let nights = "t,n\n2023-05-01 23:00,6\n2023-05-02 00:00,4\n2023-05-02 23:00,6\n2023-05-03 00:00,4";
    reads(nights, &format!("c := {MEAN_DAY}, gaps=0, width=60).counts: [add(c), max(c)]"), "[10, 6]");
}

#[test]
fn days_that_run_past_midnight_count_once() {
    let nights = "date,time,n\n2024-03-04,23:00,10\n2024-03-05,00:00,10\n2024-03-05,01:00,10\n2024-03-05,23:00,10\n\
        2024-03-06,00:00,10";
    reads(nights, &format!("add({MEAN_DAY}, gaps=0).counts)"), "25");
    let hours = (1..=48).map(|hour| format!("2024-03-0{} {:02}:00,10\n", 4 + hour / 24, hour % 24));
    let ending = format!("interval ending,n\n{}", hours.collect::<String>());
    reads(&ending, &format!("{MEAN_DAY}, gaps=0).counts"), &format!("{:?}", [10; 24]));
}

#[test]
fn missing_bins_never_close_up_in_silence() {
    let uneven = "date,n\n2024-03-04,7\n2024-03-06,11\n2024-03-09,13";
    reads(uneven, "ReadProfile(FILE, width=1, gaps=0).counts", "[7, 0, 11, 0, 0, 13]");
    reads(&uneven.replace("09", "10"), "ReadProfile(FILE, gaps=0).counts", "[7, 0, 11, 0, 0, 0, 13]");
    reads("date,n\n2024-03-04,7\n2024-03-11,1\n2024-03-25,3", "ReadProfile(FILE, gaps=0).counts", "[7, 1, 0, 3]");
    let daily = "date,n\n2024-03-04,1\n2024-03-05,2\n2024-03-06,4\n2024-03-07,8";
    reads(daily, "ReadProfile(FILE, width=2880, repeats=\"add\").counts", "[3, 12]");
    doubts("time (s),count\n0,13\n900,47\n2700,95", "ReadProfile(FILE, \"count\", 15)", "uneven steps");
}

#[test]
fn only_the_end_of_a_heading_is_a_unit_of_times() {
    reads("id,Departure time(s)\na,0805\nb,1415", "ReadTimes(FILE, 2)", "[485, 855]");
    for (heading, times) in [
        ("sec_entry", "[30, 90]"),
        ("after_hours_arrival", "[30, 90]"),
        ("arrival in s", "[1/2, 3/2]"),
        ("arrival/s", "[1/2, 3/2]"),
        ("arrival (second)", "[1/2, 3/2]"),
    ] {
        reads(&format!("id,{heading}\na,30\nb,90"), "ReadTimes(FILE, 2)", times);
    }
    for heading in ["arrival (us)", "arrival (day)", "seconds since start"] {
        doubts(&format!("id,{heading}\na,30\nb,90"), "ReadTimes(FILE, 2)", "another unit");
    }
    assert_eq!(with_file("f.txt", "name unit value\nwait (s) 2\nhold (min) 4", "ReadTable(FILE).value"), "[2, 4]");
}

#[test]
fn dates_alone_are_bins() {
    let daily = "date,n\n2023-05-04,5\n2023-05-01,3\n2023-05-02,4";
    reads(daily, "ReadProfile(FILE, gaps=0)", "Profile([3, 4, 0, 5], 1440, 0)");
    for width in [1, 24, 1440] {
        let code = format!("ReadProfile(FILE, width={width}, gaps=0)");
        reads(daily, &code, &format!("Profile([3, 4, 0, 5], {width}, 0)"));
    }
    doubts(daily, "ReadProfile(FILE, width=1440)", "line 2: the dates missing before this one");
    doubts(daily, "ReadProfile(FILE)", "gaps=0");
    reads(daily, "ReadProfile(FILE, width=1440, date=false).counts", "[5, 3, 4]");
    reads("date,n\n2023-05-01,3\n2023-05-03,4", "ReadProfile(FILE, width=1440, gaps=0).counts", "[3, 0, 4]");
    let parts = "Year,Month,Day,n\n2023,2,28,3\n2023,3,2,4";
    reads(parts, "ReadProfile(FILE, \"n\", 1440, gaps=0).counts", "[3, 0, 4]");
    let twice = "date,n\n2023-05-01,3\n2023-05-01,4\n2023-05-02,5";
    reads(twice, "ReadProfile(FILE, width=1440, repeats=\"add\").counts", "[7, 5]");
    doubts(twice, "ReadProfile(FILE, width=1440)", "repeats=");
    is_silent(twice, "ReadProfile(FILE, width=720)");
    is_silent("date,n\n2023-01-01,3\n2023-02-01,4\n2023-03-01,5", "ReadProfile(FILE, width=30)");
    doubts("date,n\n2023-01-01,3\n2023-02-01,4\n2023-04-01,5", "ReadProfile(FILE, width=30)", "line 4");
    doubts("date,n\n1/5/2023,3\n4/5/2023,4", "ReadProfile(FILE, width=1440, gaps=0)", "dates=");
}

#[test]
fn every_reader_takes_every_unit() {
    for (unit, heading, first, second) in [
        ("milliseconds", "start_ms", "15000", "45000"),
        ("seconds", "start (s)", "15", "45"),
        ("minutes", "start [min]", "0.25", "0.75"),
        ("hours", "start (h)", "1/240", "0.0125"),
    ] {
        for (heading, clock) in [(heading, String::new()), ("start", format!(", clock=\"{unit}\""))] {
            let text = format!("{heading},n\n{first},3\n{second},4");
            reads(&text, &format!("ReadTimes(FILE, 1{clock})"), "[1/4, 3/4]");
            reads(&text, &format!("ReadSchedule(FILE, 1{clock}).times"), "[1/4, 3/4]");
            reads(&text, &format!("ReadProfile(FILE{clock})"), "Profile([3, 4], 1/2, 1/4)");
        }
    }
    reads("x\n15000", "ReadDurations(FILE, clock=\"milliseconds\")", "[1/4]");
    reads("talk time [s]\n15", "ReadDurations(FILE)", "[1/4]");
    reads("id arrival (s)\n1 15\n2 45", "ReadTimes(FILE, 2)", "[1/4, 3/4]");
    reads("id,arrival\n(code),(s)\n1,15\n2,45", "ReadTimes(FILE, 2)", "[1/4, 3/4]");
    reads("id,arrival（s）\n1,15\n2,45", "ReadTimes(FILE, 2)", "[1/4, 3/4]");
    reads("t (s)\n30", "ReadTimes(FILE, clock=\"minutes\")", "[30]");
    reads("t (mm:ss)\n02:30\n75:00.6", "ReadTimes(FILE)", "[5/2, 7501/100]");
    reads("t (s)\n130\n45000", "ReadTimes(FILE)", "[13/6, 750]");
    reads("time (hrs)\n0830\n1405", "ReadTimes(FILE)", "[510, 845]");
    doubts("time (hrs)\n830\n1405", "ReadTimes(FILE)", "clock=\"hhmm\" or clock=\"hours\"");
    doubts("t_ms\n1700000000000", "ReadTimes(FILE)", "clock=\"unix\" or clock=\"milliseconds\"");
    doubts("t (days)\n1\n2", "ReadTimes(FILE)", "another unit");
    let code = "ReadProfile(FILE, width=30, starts=1)";
    reads("t (s),n\n60,3\n90,4", code, "Profile([3, 4], 30, 60)");
    doubts("t (s),n\n60,3\n90,4", code, "stay in the unit");
}

#[test]
fn dotted_times_and_packed_dates_are_read() {
    for text in [
        "t\n25-03-2023 8.05\n26-03-2023 14.30",
        "id;t\n1;25.03.2023 8.05.00\n2;26.03.2023 14.30.00",
        "id,t\n1,2023-03-25 08.05\n2,2023-03-26 14.30",
        "id,t\n1,2023-03-25 08:05:00:000\n2,2023-03-26 14:30:00:000",
        "id,t\n1,25032023 08:05\n2,26032023 14:30",
        "date,t\n25032023,08:05\n26032023,14:30",
        "date,t\n03252023,08:05\n3262023,14:30",
    ] {
        reads(text, "ReadTimes(FILE, \"t\")", "[485, 2310]");
    }
    doubts("id,t\n1,25-03-2023 8.75", "ReadTimes(FILE, \"t\")", "is not a time");
    let doubtful = "date,t\n01032023,08:05\n02032023,14:30";
    doubts(doubtful, "ReadTimes(FILE, \"t\")", "dates=");
    reads(doubtful, "ReadTimes(FILE, \"t\", dates=\"dmy\")", "[485, 2310]");
    reads(doubtful, "Select(FILE, date=\"2023-03-02\", dates=\"dmy\").t", "[\"14:30\"]");
    reads("on\n17032023\n19032023", "ReadTimes(FILE, dates=\"dmy\")", "[0, 2880]");
    doubts("on\n17032023\n19032023", "ReadTimes(FILE)", "dates=");
    assert_eq!(with_file("f.txt", "prices\n2023-03-25 8.05\n2023-03-26 9.50", "ReadData(FILE)"), "[161/20, 19/2]");
}

#[test]
fn a_duration_is_not_split_at_its_spaces() {
    for text in [
        "talk\n0 days 00:01:30\n1 days 00:00:00",
        "talk time\n0 days 00:01:30.000000\nNaT\n1 days 00:00:00",
        "0 days 00:01:30\n1 days 00:00:00",
        "talk\n0:01:30\n1 day, 0:00:00",
        "talk\n1m 30s\n23h 60m",
        "talk\n1 min 30 s\n23 h 60 min",
        "talk\n90 s\n24 h",
    ] {
        let name = if text.contains(',') { "f.tsv" } else { "f.csv" };
        let separator = if text.contains(',') { ", separator=\" \"" } else { "" };
        assert_eq!(with_file(name, text, &format!("ReadDurations(FILE{separator})")), "[3/2, 1440]", "{text}");
    }
    reads("id talk\n1 0 days 00:01:30\n2 1 days 00:00:00", "ReadDurations(FILE, \"talk\")", "[3/2, 1440]");
}

#[test]
fn a_label_in_parentheses_is_text_and_a_symbol_reads_back() {
    reads("at,n\nEast,1\n(Other),2\n(walk-in),3", "ReadTable(FILE).at", r#"["East", "(Other)", "(walk-in)"]"#);
    reads("hour,n\n8,1\n(blank),2", "ReadTable(FILE).hour", r#"[8, "(blank)"]"#);
    reads("at;n\nEast;1\n(annex);2", "ReadTable(FILE).at", r#"["East", "(annex)"]"#);
    doubts("at,n\nEast,1\n(annex),2", "ReadTable(FILE)", "read as a symbol");
    reads("at,n\nEast,1\n(blank),2", "Select(FILE, r -> r.at = \"(blank)\").n", "[2]");
    doubts("x\n4\n(blank)\n6", "ReadData(FILE)", "missing=\"(blank)\"");
    reads(
        "at,n\nEast,1\n(blank),2\n(e-mail),3\n(9-5),4",
        "ReadTable(FILE).at",
        r#"["East", "(blank)", "(e-mail)", "(9-5)"]"#,
    );
    reads("at;n\n(blank);1\n(Internal);2", "ReadTable(FILE).at", r#"["(blank)", "(Internal)"]"#);
    doubts("at,n\nEast,1\n(Q1),2", "ReadTable(FILE)", "read as a symbol");
    // As earlier releases wrote symbols.
    reads("a\n(other)\n2", "ReadTable(FILE).a", "[other, 2]");
    reads("(pending)\n(closed)\n1/3", "ReadData(FILE)", "[pending, closed, 1/3]");
    assert_eq!(with_file("f.json", r#"[{"a": "(other)"}, {"a": "(n/a)"}]"#, "ReadTable(FILE).a"), "[other, n/a]");
    reads("x,n\nEast,1\n(rate),2\n(a),3", "ReadTable(FILE).x", r#"["East", rate, a]"#);
    reads("x\n(rate)\n(other)", "ReadData(FILE)", "[rate, other]");
    reads("x\n2*a\n(other)", "ReadTable(FILE).x", "[2*a, other]");
    for name in ["f.csv", "f.tsv", "f.json"] {
        for cells in [r#"["East", blank, "(blank)"]"#, r#"[2*a, "(blank)", "(rate)", rate]"#, "[none]", "[ab - cd, 1]"]
        {
            let code = format!("T := Table(x={cells}); Write(T, FILE); ReadTable(FILE) = T");
            assert_eq!(with_file(name, "", &code), "true", "{name} {cells}");
        }
    }
}

#[test]
fn a_repeated_heading_is_numbered() {
    let text = "id,x,id,id_2,id\n1,a,2,3,4\n5,b,6,7,8";
    reads(text, "T := ReadTable(FILE); [T.id, T.id_3, T.id_2, T.id_4]", "[[1, 5], [2, 6], [3, 7], [4, 8]]");
    doubts(text, "ReadTable(FILE)", "the second is id_3");
    reads(text, "Select(FILE, id_3=6, column1=5, r -> r.id_4 = 8).x", "[\"b\"]");
    reads(text, "ReadData(FILE, \"id_4\")", "[4, 8]");
    doubts(text, "Select(FILE, id=1)", "column1");
}

#[test]
fn an_error_gives_the_line_in_the_file() {
    let text = "Calls\n\nqueue,t\na,08:00\nb,08:10\n\nb,soon";
    for table in [
        "Select(FILE, queue=\"b\")",
        "ReadTable(FILE)",
        "Select(Select(FILE, queue=[\"a\", \"b\"]), queue=\"b\")",
        "select(r -> r.queue = \"b\", ReadTable(FILE))",
        "ReadTable(Select(FILE, queue=\"b\"), missing=\"?\")",
    ] {
        doubts(text, &format!("ReadTimes({table}, \"t\")"), "error: the table from f.csv, line 7: \"soon\"");
    }
    doubts(text, "ReadTimes(ReadTable(FILE)[2..3], \"t\")", "the table, row 2");
    for (name, text, place) in [
        ("f.jsonl", "{\"t\":1}\n{\"t\":\"soon\"}", "line 2"),
        ("f.jsonl", "\n{\"t\":\n1}\n\n{\"t\":\n\"soon\"}\n", "line 5"),
        ("f.jsonl", "[1]\n\n[2]\n[\"soon\"]", "line 4"),
        ("f.json", "[\n\n{\"t\":1},\n{\"t\":\"soon\"}]", "row 2"),
    ] {
        let said = warnings_with_file(name, text, "ReadTimes(FILE)");
        assert!(said.contains(&format!("{name}, {place}: \"soon\"")), "{said}");
    }
}

#[test]
fn a_dash_gets_the_option_that_skips_it() {
    for dash in ["-", "–", "--", "?"] {
        let text = format!("t,x\n08:00,4\n{dash},{dash}\n09:00,6");
        for call in ["ReadData(FILE, 2", "ReadTimes(FILE, 1", "ReadDurations(FILE, 2", "ReadProfile(FILE"] {
            doubts(&text, &format!("{call})"), &format!("missing=\"{dash}\""));
            doubts(&text, &format!("{call}, missing=\"{dash}\")"), "left out 1 row");
        }
    }
}
