//! Logs and reports: each guess of a reader is right or is named, and an option settles it.

use crate::common::*;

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
        ("sort(b)[1..1] - a[1..1] - 5", "[20]"),
        ("(b - b[1]) - (a - a[1])", "[0, 20]"),
        ("(b + 1440) - a", "[25, 45]"),
        ("b - (a - [1440, 1440])", "[25, 45]"),
        ("evalf(Mean(Calibrate(a, b + 1440, 1440, phases=1).service), 3)", "35.0"),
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
    doubts("home port\nLa Spezia\nLe Havre", "ReadTable(FILE)", "separator=");
    assert_eq!(with_file("f.txt", "name city\nAnn Reno\nBob", "ReadTable(FILE).name"), r#"["Ann", "Bob"]"#);
    reads("origin dest\nLGA ORD\nJFK SFO", "ReadTable(FILE).dest", r#"["ORD", "SFO"]"#);
    reads(
        "home port\nLa Spezia\nLe Havre",
        "ReadTable(FILE, separator=\",\")[\"home port\"]",
        r#"["La Spezia", "Le Havre"]"#,
    );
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

#[test]
fn a_comment_gives_names_but_no_units_or_roles() {
    reads("# sampled over 2 hours\n1 30 2 4\n2 60 3 5", "ReadDurations(FILE, column=4)", "[4, 5]");
    reads("# 24 hours\n1 30\n2 60", "ReadDurations(FILE, column=2)", "[30, 60]");
    reads("# several hours\n1 30\n2 60", "ReadDurations(FILE, column=2)", "[30, 60]");
    reads("# id hours\n1 3\n2 6", "ReadDurations(FILE, column=2, heading=1)", "[180, 360]");
    reads("# peak hour counts\n4 6 9\n5 7 3\n7 8 4", "ReadProfile(FILE, column=3, width=15).counts", "[9, 3, 4]");
    reads("# results\n0.5\n0.25", "ReadTable(FILE).column1", "[1/2, 1/4]");
    for code in ["ReadTable(FILE).column2", "ReadTable(FILE).results", "ReadData(FILE, \"column2\")"] {
        reads("# my results\n1 0.5\n2 0.25", code, "[1/2, 1/4]");
    }
    reads("# my results\n1 5\n2 7", "Select(FILE, column1=1..2, r -> r.column2 > 5).column1", "[2]");
    doubts("# exported 2024-03-04, by admin\n1,2\n3,4", "ReadData(FILE, \"by admin\")", "no column");
}

#[test]
fn a_short_run_like_the_rows_below_is_data() {
    for (text, column, expected) in [
        ("LGA,2010,2011\nJFK,1500,1620\nEWR,1720,1800", 2, "[2010, 1500, 1720]"),
        ("Mon,0,1,2,3,4,5\nTue,0,2,2,3,5,4\nWed,1,1,2,4,4,5", 3, "[1, 2, 1]"),
        ("Ward,2021,2022\nEast,1,5\nWest,2,8", 3, "[5, 8]"),
    ] {
        let code = format!("ReadData(FILE, column={column})");
        reads(text, &code, expected);
        doubts(text, &code, "heading=1 or heading=false");
    }
    reads("Day,0,1,2,3,4,5\nTue,0,2,2,3,5,4\nWed,1,1,2,4,4,5", "ReadData(FILE, column=3)", "[2, 1]");
    doubts("a\nx\ny\n0.1\n1.5\n2", "ReadTable(FILE)", "heading=");
    reads("a\nx\ny\n0.1\n1.5\n2", "ReadTable(FILE, heading=1).a", r#"["x", "y", 1/10, 3/2, 2]"#);
}

#[test]
fn the_words_of_a_date_keep_their_columns() {
    reads("Mar 4 09:00 1950\nMar 4 09:10 2010\nMar 4 09:20 1987", "ReadTimes(FILE)", "[540, 550, 560]");
    let log = "Mar 4 2024 09:00 12\nMar 4 2024 09:15 14";
    reads(log, "ReadProfile(FILE, column=5)", "Profile([12, 14], 15, 540)");
    reads(log, "ReadTimes(FILE, column=4)", "[540, 555]");
    let log = "Mar 4 09:00:00 5\nMar 5 09:00:00 6";
    reads(log, "[ReadTimes(FILE, 3, origin=\"2024-03-04\"), ReadData(FILE, 4)]", "[[540, 1980], [5, 6]]");
    doubts(log, "ReadTimes(FILE)", "no year");
}

#[test]
fn months_and_shifts_are_no_times() {
    for month in ["Mar-24", "Mar 24"] {
        let text = format!("month,hour,calls\n{month},6,10\n{month},7,12");
        reads(&text, "ReadProfile(FILE, column=\"calls\", origin=\"2024-03-01\")", "Profile([10, 12], 60, 360)");
    }
    reads("month,time\nMar-24,09:00\nMar-24,10:00\nApr-24,09:00", "ReadTimes(FILE, \"time\")", "[540, 600, 540]");
    reads("shift,time\nNoon,12:05\nNoon,12:20\nMidnight,00:10", "ReadSchedule(FILE)", "Schedule([10, 725, 740])");
    let text = "shift,n\nNoon,1\n12:00,2\n14:00,3";
    reads(text, "Select(FILE, shift=\"Noon\").n", "[1]");
    reads(text, "Select(FILE, shift=\"Noon\"..\"13:00\").n", "[1, 2]");
}

#[test]
fn noon_follows_a_date_and_an_offset_may_have_seconds() {
    reads("t\nMarch 11 Noon\nMarch 12 Noon", "ReadTimes(FILE, origin=\"2024-03-11\")", "[720, 2160]");
    reads("t,n\nMar 12 Noon,1\nMar 12 12 Noon,2", "ReadTimes(FILE, origin=\"2024-03-11\")", "[2160, 2160]");
    reads("t\n11:00 AM\n12:00 Noon\n1:00 PM", "ReadTimes(FILE)", "[660, 720, 780]");
    reads("time,n\n2024-03-04T09:00:00-05:00:00,1", "ReadTimes(FILE)", "[540]");
    reads("t,n\n2024-03-04T09:00:00-09:15:00,1\n2024-03-04T09:15:00-09:30:00,1", "ReadTimes(FILE)", "[540, 555]");
}

#[test]
fn numbers_among_words_stay_numbers() {
    let calls = "id,outcome,talk\n1,ans,1.50\n2,ab,none\n3,ab,none\n4,ans,2.25";
    reads(calls, "Mean(Select(FILE, outcome=\"ans\").talk)", "15/8");
    reads("x\n1.50\n2.50\n3.20\n0.80\n1.20\nabandoned\n4.10", "ReadTable(FILE).x[1..2]", "[3/2, 5/2]");
    reads("x,n\n1.50,1\nbusy,2\nlost,3\n2.25,4", "ReadTable(FILE).x", r#"[3/2, "busy", "lost", 9/4]"#);
    reads("x,n\nEast,1\n1.10,2\nWest,3\n1.2,4", "ReadTable(FILE).x", r#"["East", "1.10", "West", "1.2"]"#);
    reads("k,v\na,LGA\nb,0.50\nc,3\nd,erlang", "ReadTable(FILE).v", r#"["LGA", 1/2, 3, "erlang"]"#);
    reads("gate,n\nA1,1\n007,2\n12,3\nB2,4", "Select(FILE, r -> r.gate = 12).n", "[3]");
    reads("a,n\nx,1\ny,2\nz,3\n1e3,4\n2,5", "ReadTable(FILE).a", r#"["x", "y", "z", 1000, 2]"#);
    reads("a,n\n3f2,1\n1e3,2", "ReadTable(FILE).a", r#"["3f2", "1e3"]"#);
    for (json, expected) in [
        (r#"[{"v":"x"},{"v":1.50},{"v":"y"},{"v":2}]"#, r#"["x", 3/2, "y", 2]"#),
        (r#"[{"v":"007"},{"v":12}]"#, r#"["007", 12]"#),
    ] {
        assert_eq!(with_file("f.json", json, "ReadTable(FILE).v"), expected);
    }
}
