use crate::common::*;

#[test]
fn every_example_runs_and_prints_what_it_did() {
    let directory = scratch();
    for file in files_in("examples", "sj") {
        let ran = sojourn_in(directory.path(), &[file.to_str().unwrap()], "");
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{}", file.display());
        insta::assert_snapshot!(file.file_stem().unwrap().to_str().unwrap(), ran.out);
    }
}
