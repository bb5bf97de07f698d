//! Logs and reports: each guess of a reader is right or is named, and an option settles it.

use crate::common::*;

#[track_caller]
fn reads(text: &str, code: &str, expected: &str) {
    assert_eq!(with_file("f.csv", text, code), expected, "{text}\n{code}");
}

#[track_caller]
fn doubts(text: &str, code: &str, words: &str) {
    let said = warnings_with_file("f.csv", text, code);
    assert!(said.contains(words), "{text}\n{code}\n{said}");
}

#[test]
fn a_typed_number_has_one_reading() {
    let json = r#"[{"x":6.625,"bays":"1,2","cost":"2.500"},{"x":3,"bays":"5","cost":"7,5"}]"#;
    for option in ["", ", decimal=\",\""] {
        let code = format!("T := ReadTable(FILE{option}); [ReadData(FILE, \"x\"{option}), T.x, T.cost]");
        assert_eq!(with_file("f.json", json, &code), "[[53/8, 3], [53/8, 3], [2500, 15/2]]");
    }
    shows(r#"ReadData(Table(x=[6.625, "1,125"]), decimal=",")"#, "[53/8, 9/8]");
    warns(r#"ReadData(Table(x=[6.625, "1,125"]))"#, "decimal=");
    doubts("x,bays\n6.625,\"1,2\"", "ReadData(FILE, \"x\")", "decimal=");
}

#[test]
fn labels_stay_text() {
    reads("bay,n\nEast,1\n3/6,2\n1/3,3\n0730,4", "ReadTable(FILE).bay", r#"["East", "3/6", "1/3", "0730"]"#);
    reads("build,n\nbeta,1\n2.10,2\n2.1,3", "ReadTable(FILE).build", r#"["beta", "2.10", "2.1"]"#);
    reads("x,n\nlost,1\n2.10,2\n2.25,3\n2.75,4", "ReadTable(FILE).x", r#"["lost", 21/10, 9/4, 11/4]"#);
    assert_eq!(with_file("f.json", r#"{"zip":["02134","10001"]}"#, "ReadTable(FILE).zip"), r#"["02134", "10001"]"#);
    for name in ["f.csv", "f.json"] {
        let code = r#"T := Table(x=["a", "007", "b", 1/2, 12]); Write(T, FILE); ReadTable(FILE) = T"#;
        assert_eq!(with_file(name, "", code), "true");
    }
}

#[test]
fn lists_of_times_are_aligned() {
    let log = "step,t\nin,2023-05-01 23:40\nout,2023-05-02 00:05\nin,2023-05-02 07:00\nout,2023-05-02 07:45";
    let both = r#"a := ReadTimes(Select(FILE, step="in")); b := ReadTimes(Select(FILE, step="out"));"#;
    for (code, expected) in [
        ("b", "[5, 465]"),
        ("b - a", "[25, 45]"),
        ("a - b", "[-25, -45]"),
        ("sort(b)[1..1] - (a + 5)[1..1]", "[20]"),
        ("T := Table(a=a, b=b); T.b - T.a", "[25, 45]"),
        ("evalf(Mean(Calibrate(a, b, 1440, phases=1).service), 3)", "35.0"),
    ] {
        reads(log, &format!("{both} {code}"), expected);
    }
    let time = |text: &str| format!("ReadTimes(Table(t=[\"{text}\"]))");
    shows(&format!("{} - {}", time("2023-05-02T01:00+02:00"), time("2023-05-01T22:30Z")), "[30]");
    refuses(&format!("{} - {}", time("5/2/2023 01:00"), time("5/1/2023 22:30")), "dates=");
}

#[test]
fn a_mean_day_is_whole_and_counts_its_days() {
    let log = "S := Schedule([1, 7, 8, 37, 38, 43]);";
    shows(&format!("{log} Bin(S, 3, 6, day=12)"), "Profile([3/2, 0, 3/2, 0], 3, 6)");
    warns(&format!("{log} Bin(S, 3, day=12)"), "over the 2 days that have an entry, and leaves out 2");
    refuses(&format!("{log} Bin(S, 5, day=12)"), "whole number of bins");
    shows("Bin(Schedule([23, 25, 47, 49]), 12, 22, day=24).counts", "[2, 0]");
    let fit = format!(
        "{log} L := Calibrate(S.times, S.times + [1, 2, 1, 2, 1, 3], 3, day=12, phases=1); [nops(L.arrivals), L.days]"
    );
    shows(&fit, "[4, 2]");
    warns(&fit, "2 days");
}

#[test]
fn doubtful_times_are_named() {
    for text in
        ["Month,Day,t\n2,28,23:00\n3,1,01:00", "t\nFeb 28 23:00:00\nMar 1 01:00:00", "on,t\n28-Feb,23:00\n1-Mar,01:00"]
    {
        doubts(text, "ReadTimes(FILE, \"t\")", "no year");
        reads(text, "ReadTimes(FILE, \"t\", origin=\"2023-02-28\")", "[1380, 1500]");
        reads(text, "ReadTimes(FILE, \"t\", origin=\"2024-02-28\")", "[1380, 2940]");
    }
    let text = "due,seen\n10:00,10:05\n11:00,0:00\n12:00,12:30";
    doubts(text, "ReadTimes(FILE, \"seen\")", "missing=\"0:00\"");
    reads(text, "ReadTimes(FILE, \"seen\", missing=[\"-\", \"00:00\"])", "[605, 750]");
    reads(text, "Select(FILE, seen=NULL, missing=\"00:00\").due", "[\"11:00\"]");
    assert_eq!(warnings_with_file("f.csv", "t\n23:30\n00:00\n00:20", "ReadTimes(FILE)"), "");
    refuses(r#"ReadTimes(Table(t=["2023-03-26T02:15[Europe/Paris]"]))"#, "the clocks skip");
    warns(r#"ReadTimes(Table(t=["2023-10-29T02:15[Europe/Paris]"]))"#, "twice");
}

#[test]
fn times_are_read_as_servers_and_spreadsheets_write_them() {
    for (text, option) in [
        ("t\n10/Oct/2023:12:00:00 -0700\n11/Oct/2023:00:00:00 -0700", ""),
        (
            "::1 - - [10/Oct/2023:12:00:00 +0200] \"GET / HTTP/1.1\" 200\n::1 - - [10/Oct/2023:22:00:00 +0000] \"GET /a HTTP/1.1\" 200",
            "",
        ),
        ("Tue Oct 10 12:00:00 2023\nWed Oct 11 00:00:00 2023", ""),
        ("date,t\n2023-10-10,12 Noon\n2023-10-11,Midnight", ""),
        ("t\n45209.5\n45209.9999999999", ", clock=\"serial\""),
        ("date,t\n45209,0.5\n45210,0", ", \"t\", clock=\"serial\""),
    ] {
        reads(text, &format!("ReadTimes(FILE{option})"), "[720, 1440]");
    }
    reads("t\nNoon\n1pm", "ReadTimes(FILE)", "[720, 780]");
    reads("d,n\n13/5/2023,1\n1/5/2023,2\n2/5/2023,3", "Select(FILE, d=[\"Monday\", \"sat\"]).n", "[1, 2]");
    reads("d,n\nMonday,1\nFriday,2", "Select(FILE, d=\"Monday\").N", "[1]");
}

#[test]
fn the_heading_is_the_row_unlike_those_below() {
    for (text, column) in [
        ("# beds,ward\n5,1\n8,2", "\"beds\""),
        ("# beds ward\n5 1\n8 2", "\"beds\""),
        ("at,2022-01-03,2022-01-04\n07:00,1,5\n08:00,2,8", "\"2022-01-04\""),
        ("ward,2021,2022\nA,1,5\nB,2,8", "\"2022\""),
        ("ward,beds,,7\nA,5,,\nB,8,,", "\"beds\""),
        ("17\nward,beds\nA,5\nB,8", "\"beds\""),
        ("a,b\n1,2\n\nward,beds\nA,5\nB,8", "\"beds\", heading=4"),
        ("x,NA\nA,5\nB,8", "2, heading=false"),
        ("ward:beds\nA:5\nB:8", "\"beds\", separator=\":\""),
    ] {
        reads(text, &format!("ReadData(FILE, {column})"), "[5, 8]");
    }
    reads("gate\nGate 3\nGate 14", "ReadTable(FILE).gate", r#"["Gate 3", "Gate 14"]"#);
    reads("Beds,by day,\nward,2022-01-03,2022-01-04\nA,1,5", "ReadData(FILE, 3)", "[5]");
    doubts("# name,ward\nAnn,x\nBob,y", "ReadTable(FILE)", "heading=1");
    doubts("at,0\n07:00,5\n08:00,8", "ReadData(FILE, 2)", "heading=1");
    reads("home port\nLa Spezia\nLe Havre", "ReadTable(FILE)[\"home port\"]", r#"["La Spezia", "Le Havre"]"#);
    reads("id,heading\nA,90\nB,270", "Select(FILE, heading=0..180).id", "[\"A\"]");
    refuses("Table(ab=[1], AB=[2]).Ab", "no column");
}

#[test]
fn profiles_take_gaps_repeats_and_wide_rows() {
    for (text, option) in [
        ("slot,n\n11:00:00-11:29:59,4\n11:30:00-11:59:59,0\n12:00:00-12:29:59,6", ""),
        ("slot,n\n11:00-11:30 am,4\n11:30-Noon,0\n12:00-12:30 pm,6", ""),
        ("slot,n\n2023-05-01 11:00:00-11:30:00,4\n2023-05-01 12:00:00-12:30:00,6", ", gaps=0"),
        ("t,n\n11:00,4\n11:30,\n12:00,6", ", gaps=0"),
        ("t,n\n11:00,1\n11:00,3\n12:00,6", ", width=30, gaps=0, repeats=\"add\""),
        ("t,n\n11:00,4\n11:00,NA\n12:00,6", ", width=30, gaps=0, repeats=\"mean\""),
        ("11:00,11:30,12:00\n4,0,6", ""),
        ("team,11:00,11:30,12:00,Total\nA,3,0,5,8\nB,5,0,7,12\nTotal,8,0,12,20", ", repeats=\"mean\""),
    ] {
        reads(text, &format!("ReadProfile(FILE{option})"), "Profile([4, 0, 6], 30, 660)");
    }
    reads("t,n\n22:00,4\n23:00,5\n01:00,6", "ReadProfile(FILE, gaps=0)", "Profile([4, 5, 0, 6], 60, 1320)");
    doubts("t,n\n07:00,4\n08:00,5\n10:00,6", "ReadProfile(FILE)", "gaps=");
    doubts("t,n\n07:00,4\n08:00,5\n08:00,6", "ReadProfile(FILE)", "repeats=");
}
