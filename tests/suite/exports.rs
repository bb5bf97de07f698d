//! Raw exports: choosing rows, containers, durations, origins, and what stands around a table.

use std::io::Write;

use rand::RngExt;

use crate::common::*;

#[test]
fn rows_and_items_are_chosen() {
    let table = r#"T := Table(n=1..5, "Two words"=["a", "b", "a", "c", "a"], x=[5, 1, NULL, 2, 3]);"#;
    for (call, kept) in [
        ("Select(T, n=2..4)", "[2, 3, 4]"),
        ("Select(T, N=[1, 5])", "[1, 5]"),
        ("Select(T, \"Two words\"=\"a\", n=2..9)", "[3, 5]"),
        ("Select(T, row -> row.x > 2)", "[1, 5]"),
        ("Select(T, x=NULL)", "[3]"),
        ("remove(row -> row.n > 2, T)", "[1, 2]"),
    ] {
        shows(&format!("{table} {call}.n"), kept);
    }
    warns(&format!("{table} Select(T, row -> row.x > 2)"), "1 row where the condition met a missing value");
    refuses(&format!("{table} Select(T, m=1)"), "no column m");
    shows("[select(x -> x > 2, 1..4), remove(x -> x > 2, 1..4)]", "[[3, 4], [1, 2]]");
    shows("L := [1, 2, NULL, 6]; [Mean(L), Variance(L), IDF(L, 1/2)]", "[3, 14/3, 2]");
}

#[test]
fn a_date_matches_however_it_is_spelt() {
    for dates in [
        ["2024-01-05", "2024-01-13"],
        ["1/5/2024 12:00:00 AM", "1/13/2024 12:00:00 AM"],
        ["05/01/24", "13/01/24"],
        ["20240105", "20240113"],
    ] {
        let text = format!("day,n\n{},1\n{},2", dates[0], dates[1]);
        reads(&text, "Select(FILE, day=\"5 Jan 2024\").n", "[1]");
        reads(&text, "Select(ReadTable(FILE), day=\"2024-01-06\"..\"2024-06-01\").n", "[2]");
    }
    let text = "day,n\n1/5/2024,1\n5/1/2024,2";
    doubts(text, "Select(FILE, day=\"2024-01-05\")", "dates=\"dmy\"");
    reads(text, "Select(FILE, day=\"2024-01-05\", dates=\"dmy\").n", "[2]");
}

#[test]
fn a_streamed_file_gives_the_rows_that_were_put_in_it() {
    let mut random = seeded(14);
    let mut text = "Departures\r\n\r\nid,airport,remark,delay\r\n".to_owned();
    let (mut count, mut sum) = (0, 0);
    for id in 0..40_000 {
        let airport = ["AAA", "BBB", "CCC"][random.random_range(0..3)];
        let remark = ["none", "\"two\r\nlines, and \"\"quotes\"\"\"", ""][random.random_range(0..3)];
        let delay = random.random_range(-10..100);
        text += &format!("{id},{airport},{remark},{delay}\r\n");
        if airport == "BBB" && (0..=50).contains(&delay) {
            count += 1;
            sum += id * i64::from(delay);
        }
    }
    let code = "T := Select(FILE, airport=\"BBB\", delay=0..50); [nops(T), add(T.id[j]*T.delay[j], j=1..nops(T)), nops(ReadTable(FILE))]";
    let expected = format!("[{count}, {sum}, 40000]");
    let noted = text.clone() + "\r\nSource: made up\r\n";
    assert_eq!(with_file("f.csv", &noted, code), expected);

    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(noted.as_bytes()).unwrap();
    assert_eq!(with_file("f.csv.gz", gzip.finish().unwrap(), code), expected);

    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, contents) in [("readme.html", "About"), ("flights.csv", &noted)] {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(contents.as_bytes()).unwrap();
    }
    assert_eq!(with_file("f.zip", zip.finish().unwrap().into_inner(), code), expected);

    let line = text.lines().count() + 1;
    assert!(with_file("f.csv", text + "1,AAA,x,2,3", code).contains(&format!("line {line}:")));
}

#[test]
fn workbooks_keep_their_types() {
    for extension in ["xlsx", "xls", "ods"] {
        let file = format!("\"tests/suite/workbooks/log.{extension}\"");
        shows(&format!("[ReadTimes({file}), ReadDurations({file})]"), "[[1430, 1460, 1920], [5/2, 3/4, 60]]");
        shows(&format!("nops(Select({file}, gate=\"A\"))"), "2");
    }
    refuses("ReadData(\"tests/suite/workbooks/formula.xlsx\")", "line 3: the formula");
}

#[test]
fn json_is_read_in_every_orientation() {
    for text in [
        r#"[{"id":"z"},{"id":"a","n":4},{"n":5,"id":"b"}]"#,
        "{\"id\":\"a\",\"n\":4}\n{\"id\":\"b\",\"n\":5}\n",
        r#"{"id":{"0":"a","1":"b"},"n":{"0":4,"1":5}}"#,
        r#"{"0":{"id":"a","n":4},"1":{"id":"b","n":5}}"#,
        r#"{"columns":["id","n"],"index":[0,1],"data":[["a",4],["b",5]]}"#,
        r#"{"schema":{"fields":[{"name":"n"}]},"data":[{"id":"a","n":4},{"id":"b","n":5}]}"#,
    ] {
        assert_eq!(with_file("f.json", text, "ReadData(FILE)"), "[4, 5]", "{text}");
    }
}

#[test]
fn durations_are_minutes() {
    for text in [
        "date,time,talk\n2024-03-04,09:00:00,0:02:30\n2024-03-05,09:10:00,1:00:00",
        "call,handle (mm:ss)\na,02:30\nb,60:00",
        "call,talk_sec\na,150\nb,NA\nc,3600",
        "call,x\na,2m 30s\nb,PT1H",
        "call,x\na,0 days 00:02:30\nb,0 days 01:00:00",
    ] {
        reads(text, "ReadDurations(FILE)", "[5/2, 60]");
    }
    doubts("talk\n02:30", "ReadDurations(FILE)", "clock=\"mm:ss\"");
    doubts("talk\n150", "ReadDurations(FILE)", "clock=\"seconds\"");
    reads("talk\n02:30", "ReadDurations(FILE, clock=\"hh:mm\")", "[150]");
}

#[test]
fn the_columns_of_a_file_share_an_origin_and_a_zone() {
    for (text, option) in [
        ("entry,exit\n2024-03-04 23:50,2024-03-05 00:20", ""),
        ("entry,exit\n12/3/2024 23:50,13/3/2024 00:20", ""),
        ("entry,exit\n2024-03-09T23:50-05:00,2024-03-10T01:20-04:00[America/Halifax]", ""),
        ("entry_date,entry,exit_date,exit\n2024-03-04,23:50,2024-03-05,00:20", ""),
        ("entry,exit,phone\n1709596200,1709598000,2125550100", ", clock=\"unix\""),
        ("entry,exit\n1709596200000,1709598000000", ", clock=\"unix\""),
    ] {
        reads(
            text,
            &format!("[ReadTimes(FILE, \"entry\"{option}), ReadTimes(FILE, \"exit\"{option})]"),
            "[[1430], [1460]]",
        );
    }
    let pairs = "T := ReadTimes(FILE, [\"entry\", \"exit\"]); T.exit - T.entry";
    reads("entry,exit\n08:00,08:10\n08:05,\nNA,09:30\n23:50,00:20", pairs, "[10, 30]");
    doubts("t\n1700000000", "ReadTimes(FILE)", "clock=\"unix\"");
    doubts("t\n01:30-5", "ReadTimes(FILE)", "not a time");
    doubts("t\n2024-03-04 01:30+99:99", "ReadTimes(FILE)", "not a time");
    reads("birth_date,t\n1990-01-01,08:00\n1990-01-11,08:05", "ReadTimes(FILE)", "[480, 485]");
    reads("date,t\n2024-01-01,08:00\n2024-01-11,08:05", "ReadTimes(FILE, date=false)", "[480, 485]");
    reads("Date (MM/DD/YYYY),t\n01/01/2024,06:00\n01/02/2024,06:00", "ReadTimes(FILE)", "[360, 1800]");
    reads("date,t\n990101,06:00\n990102,06:00", "ReadTimes(FILE)", "[360, 1800]");
    reads("t\n12/31/99 23:00\n1/1/00 01:00", "ReadTimes(FILE)", "[1380, 1500]");
}

#[test]
fn a_model_warns_of_two_origins() {
    let day = |option: &str| {
        format!(
            r#"C := ReadProfile(Table(time=["2024-03-05 00:00"], n=[4]), width=60{option});
            Micro(Bin(ReadSchedule(Table(time=["2024-03-04 23:00"])), 60), C)"#
        )
    };
    warns(&day(""), "origin=");
    assert_eq!(warnings(&day(", origin=\"2024-03-04\"")), "");
}

#[test]
fn profiles_find_their_starts() {
    for text in [
        "Hour,n\n6,20\n7,45",
        "Interval,n\n06-07,20\n07-08,45",
        "Interval,n,AHT\n0600,20,0:03:10\n0700,45,0:03:25",
        "block,n\n0600-0659,20\n0700-0759,45",
        "Interval ending,n\n07:00,20\n08:00,45",
        "Date,Hour,n\n3/14/2024 12:00:00 AM,6,20\n3/14/2024 12:00:00 AM,7,45",
    ] {
        reads(text, "ReadProfile(FILE)", "Profile([20, 45], 60, 360)");
    }
    reads("n,AHT\n20,0:03:00\n45,0:04:00", "ReadProfile(FILE, width=30)", "Profile([20, 45], 30, 0)");
    reads("a,n\n360,20\n420,45", "ReadProfile(FILE, starts=\"a\")", "Profile([20, 45], 60, 360)");
    doubts("Hour,n\n0,2\n5,20\n6,45", "ReadProfile(FILE)", "every bin");
    doubts("block,n\n0600-0659,20\n0800-0859,45", "ReadProfile(FILE)", "every bin");
}

#[test]
fn a_written_profile_or_schedule_reads_back() {
    for name in ["f.csv", "f.tsv", "f.json", "f.md", "f.tex"] {
        for (reader, value) in [
            ("ReadProfile", "Profile([8, 5/2, 0], 15, 600)"),
            ("ReadProfile", "Profile([3], 1/3, -2)"),
            ("ReadSchedule", "Schedule([7/2, 630, 1405])"),
        ] {
            assert_eq!(with_file(name, "", &format!("Write({value}, FILE); {reader}(FILE)")), value, "{name}");
        }
    }
}

#[test]
fn what_stands_around_a_table_is_left_out() {
    let text =
        "Report: calls\nDay(s): 1, 2, 3, 4\n\nagent,minutes\nA,3\nMax,4\nTotal,7\nAverage,3.5\n\nSource: made up";
    reads(text, "ReadData(FILE)", "[3, 4]");
    doubts(text, "ReadData(FILE)", "2 rows of summaries");
    doubts(text, "ReadData(FILE)", "notes from line 10");
    reads("minutes,agent\n3,A\n4,B\n7,Total\n3.5,Average", "ReadData(FILE)", "[3, 4]");
    doubts("origin,n\nAAA,1\naaa,2", "Select(FILE, origin=\"AAA\")", "spelt differently");
    reads("route,n\nAAA|BBB,5\nCCC|DDD,7", "ReadTable(FILE).n", "[5, 7]");
    reads(
        "code,n\n1234e1,007\nabc123,1\n007,2",
        "T := ReadTable(FILE); [T.code, T.n[1]]",
        r#"[["1234e1", "abc123", "007"], 7]"#,
    );
}
