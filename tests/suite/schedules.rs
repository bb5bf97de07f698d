use crate::common::*;

#[test]
fn times_are_read_in_their_usual_spellings() {
    for text in [
        "14:05\n00:10\n25:30",
        "time\n2:05 PM\n12:10 a.m.\n1:30+1",
        "Departures\n\nFlight;TIME\nA1;14:05:00\n;\nA2;0:10\nA3;25h30",
        "id,when\n1,2013-07-10T14:05:00Z\n2,2013-07-10 00:10Z\n3,2013-07-11T03:30+02:00",
        "when\n31/07/2013 14:05\n31/07/2013 00:10\n01/08/2013 01:30",
        "when\n7/31/13 2:05 PM\n7/31/13 12:10 AM\n8/1/13 1:30 AM",
        "Datum\tZeit\n10.07.2013\t14:05\n10.07.2013\t00:10\n11.07.2013\t01:30",
        "id,when\n1,\"Wed, 10 Jul 2013 14:05\"\n2,\"July 10, 2013 00:10\"\n3,11-Jul-2013 01:30",
        "year,month,day,time\n2013,12,31,14:05\n2013,12,31,0:10\n2014,1,1,1:30",
        "```csv\nf,t\na,14:05\nb,0:10\nc,25:30\n```",
        "hhmm\n1405\n0010\n2530",
    ] {
        assert_eq!(with_file("s.csv", text, "ReadSchedule(FILE).times"), "[10, 845, 1530]", "{text}");
    }
    assert_eq!(with_file("s.csv", "minutes\n10,5\n875\n3", "ReadSchedule(FILE).times"), "[3, 21/2, 875]");
}

#[test]
fn a_workbook_gives_what_the_plain_file_gives() {
    holds(
        "ReadSchedule(\"tests/suite/laguardia.xlsx\") = ReadSchedule(\"examples/data/laguardia.csv\", \"sched_dep_time\", \"hhmm\")",
    );
}

#[test]
fn doubt_and_bad_cells_are_named() {
    for (text, words) in [
        ("t\n1405\n630", "clock=\"hhmm\""),
        ("t\n01/02/2013 10:00\n01/03/2013 10:00", "dates=\"dmy\""),
        ("in,out\n10:00,11:00", "column=\"out\""),
        ("f,t\na,06:00\n\nb,06:75\nc,07:00", "line 4: \"06:75\""),
        ("f,t\na,06:00\nb,13:00 PM\nc,07:00", "line 3"),
        ("t\n2013-02-28 10:00\n2013-02-30 10:00", "line 3"),
        ("date,t\n41468,10:00\n41469,10:00", "several days"),
        ("t\n41468.25\n41469.5", "day number"),
        ("day,t\nMon,10:00\nTue,10:00", "several days"),
    ] {
        let report = with_file("s.csv", text, "ReadSchedule(FILE)");
        assert!(report.starts_with("error") && report.contains(words), "{text}\n{report}");
    }
    assert_eq!(
        with_file("s.csv", "t\n01/02/2013 00:00\n01/03/2013 00:00", "ReadSchedule(FILE, dates=\"mdy\").times"),
        "[0, 1440]"
    );
}

#[test]
fn profiles_take_their_bins_from_the_start_times() {
    for text in [
        "time,rate\n23:30,8\n23:45,2.5\n00:00,0",
        "Rate;Start\n0;24:00\n8;23:30\n2,5;23:45",
        "start,n\n1410,8\n1425,2.5\n1440,0",
    ] {
        assert_eq!(
            with_file("p.csv", text, "ReadProfile(FILE, clock=\"minutes\")"),
            "Profile([8, 5/2, 0], 15, 1410)",
            "{text}"
        );
    }
    assert_eq!(with_file("p.csv", "8\n3", "ReadProfile(FILE, width=60)"), "Profile([8, 3], 60, 0)");
    assert!(with_file("p.csv", "8\n3", "ReadProfile(FILE)").contains("width="));
    assert!(with_file("p.csv", "t,n\n6:00,1\n6:15,1\n6:45,1", "ReadProfile(FILE)").contains("line 4"));
    assert!(with_file("p.csv", "t,n\n6:00,1\n6:15,\n6:30,1", "ReadProfile(FILE)").contains("line 3"));
}

#[test]
fn a_range_of_times_is_read_as_its_start() {
    for (first, second) in [
        ("06:00-07:00", "07:00-08:00"),
        ("6:00 - 6:59", "7:00 - 7:59"),
        ("6:00 am to 7:00 am", "7:00 am to 8:00 am"),
        ("2013-07-10 06:00-07:00", "2013-07-10 07:00-08:00"),
    ] {
        let text = format!("time,count\n{first},10\n{second},20");
        assert_eq!(with_file("p.csv", &text, "ReadProfile(FILE)"), "Profile([10, 20], 60, 360)", "{text}");
    }
    for text in ["end,count\n07:00,10\n08:00,20", "end,start,count\n07:00,06:00,10\n08:00,07:00,20"] {
        assert_eq!(with_file("p.csv", text, "ReadProfile(FILE)"), "Profile([10, 20], 60, 360)", "{text}");
    }
}

#[test]
fn several_days_are_never_folded_into_one_unseen() {
    for text in [
        "FL_DATE,time\n7/13/2013 12:00:00 AM,06:00\n7/14/2013 12:00:00 AM,06:00",
        "date,time\n2013-07-10 00:00:00,06:00\n2013-07-11 00:00:00,06:00",
        "YEAR,MONTH,DAY_OF_MONTH,time\n2013,7,31,0600Z\n2013,8,1,0600Z",
        "FlightDate,time\n20130710,06:00\n20130711,06:00",
        "day,time\nWed,2013-07-10 06:00\nThu,2013-07-11 06:00",
    ] {
        assert_eq!(with_file("s.csv", text, "ReadSchedule(FILE).times"), "[360, 1800]", "{text}");
    }
    assert!(
        warnings_with_file("s.csv", "weekday,time\nWed,06:00\nThu,06:00", "ReadSchedule(FILE)").contains("one day")
    );
}

#[test]
fn numbers_that_may_be_clock_times_get_a_warning() {
    assert!(warnings_with_file("s.csv", "time\n6.30\n14.55", "ReadSchedule(FILE)").contains("hhmm"));
    assert_eq!(with_file("s.csv", "time\n6.30\n14.55", "ReadSchedule(FILE, clock=\"hhmm\").times"), "[390, 895]");
    assert!(
        warnings_with_file("s.csv", "time\n0.25\n0.2534722222", "ReadSchedule(FILE)").contains("fractions of a day")
    );
    assert_eq!(with_file("p.csv", "hour,n\n6,10\n7,20", "ReadProfile(FILE, \"n\", 60)"), "Profile([10, 20], 60, 360)");
}

#[test]
fn other_dates_and_true_offsets_keep_their_meaning() {
    let times = |text| with_file("s.csv", text, "ReadSchedule(FILE, \"time\").times");
    assert_eq!(times("time,last_update\n10:00,2013-07-10 08:11\n11:00,2013-07-12 09:00"), "[600, 660]");
    assert_eq!(times("time\n2013-07-10T08:00-05:00\n2013-07-10T09:00-06:00"), "[480, 600]");
    assert_eq!(times("time\n14:05:00-05:00\n15:05:00-06:00"), "[845, 965]");
    let days = "start,stop,n\n2013-07-10 00:00,2013-07-10 23:59,3\n2013-07-11 00:00,2013-07-11 23:59,4";
    assert_eq!(with_file("p.csv", days, "ReadProfile(FILE)"), "Profile([3, 4], 1440, 0)");
}
