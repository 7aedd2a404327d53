use crate::support::check_values;

const INPUT: &str = r#"{"n":2.5,"s":"héllo","a":[3,1,2],"o":{"b":2,"a":1},"nil":null}"#;

#[test]
fn core() {
    check_values(
        INPUT,
        &[
            ("[is_defined(input.nil), is_defined(input.gone)]", "[true,false]"),
            ("[fallback(input.nil, 1), fallback(input.gone, 1)]", "[null,1]"),
            (
                "[is_string(input.s), is_number(input.nil), is_bool(input.gone)]",
                "[true,false,null]",
            ),
            ("[is_array(input.a), is_object(input.o), is_empty(input.a)]", "[true,true,false]"),
            ("[len(input.s), len(input.a), len(input.o)]", "[6,3,2]"),
            ("len(input.n)", "fails"),
            ("[int(input.n), int(true), int(\"-3.9\")]", "[2,1,-3]"),
            (
                "[min(input.a), max(input.a), sum(input.a), product(input.a), min([])]",
                "[1,3,6,6,null]",
            ),
            ("[some(input.a, |x| x > 2), every(input.a, |x| x > 2)]", "[true,false]"),
            ("some([1, \"a\"], |x| x > 0)", "undefined"),
            (
                "sprintf(\"%-3d|%05.1f|%s|%x|%v%%\", [7, input.n, \"a\", 255, true])",
                "\"7  |002.5|a|ff|true%\"",
            ),
            ("sprintf(\"%d\", [input.n])", "\"%!d(float64=2.5)\""),
            ("hash(input.o) == hash({a: 1, b: 2}) && hash(input.o) != hash(input.o, 1)", "true"),
        ],
    );
}

#[test]
fn arrays_and_objects() {
    check_values(
        INPUT,
        &[
            ("arrays::filter(input.a, |x| x < 3)", "[1,2]"),
            ("arrays::find_index(input.a, |x| x == 2)", "2"),
            ("arrays::reduce(input.a, |sum, x| sum * 10 + x, 0)", "312"),
            ("arrays::group_by(input.a, |x| x % 2)", r#"{"0":[2],"1":[3,1]}"#),
            ("arrays::unique(arrays::concat(input.a, [1, 4]))", "[3,1,2,4]"),
            ("arrays::flatten([[input.a], [[4]]])", "[3,1,2,4]"),
            ("arrays::slice(arrays::reverse(input.a), -1, 2)", "[2,1]"),
            ("arrays::zip(input.a, [9])", "[[3,9]]"),
            ("arrays::zip(input.a, [9], true)", "fails"),
            ("[objects::keys(input.o), objects::values(input.o)]", r#"[["a","b"],[1,2]]"#),
            ("objects::get(input.o, \"c\", 5)", "5"),
            (
                "[objects::filter(input.o, [\"a\"]), objects::remove(input.o, [\"a\"])]",
                r#"[{"a":1},{"b":2}]"#,
            ),
            ("[objects::union(input.o, {a: 0}), input.o]", r#"[{"a":0,"b":2},{"a":1,"b":2}]"#),
            ("objects::is_subset(input.o, {a: 1})", "true"),
        ],
    );
}

#[test]
fn strings_and_numbers() {
    check_values(
        INPUT,
        &[
            ("strings::upper(input.s)", "\"HÉLLO\""),
            ("strings::trim(input.s, \"oh\")", "\"éll\""),
            ("strings::concat(\"-\", strings::split(input.s, \"l\"))", "\"hé--o\""),
            ("strings::replace(input.s, \"l\", \"L\")", "\"héLLo\""),
            ("strings::substring(input.s, 1, 3)", "\"é\""),
            ("[strings::is_alpha(input.s), strings::is_alnum(\"\")]", "[true,false]"),
            ("strings::max_length([input.s, \"a\"])", "6"),
            (
                "[math::round(input.n), math::round(0 - input.n), math::round(1.256, 2)]",
                "[3,-3,1.26]",
            ),
            (
                "[math::sqrt(0 - input.n), math::clamp(input.n, 0, 1), math::pow(2, 10)]",
                "[null,1,1024]",
            ),
            ("math::pow(input.n, 9999)", "fails"),
            ("[conv::atoi(\"+12\"), conv::atof(\"1e3\")]", "[12,1000]"),
            ("conv::to_string(math::pow(10, 21))", "\"1000000000000000000000\""),
            ("json::marshal([math::pow(10, 21), input.o])", r#""[1e+21,{\"a\":1,\"b\":2}]""#),
            ("json::unmarshal(input.s)", "fails"),
        ],
    );
}

#[test]
fn times_encodings_and_patterns() {
    let friday = "time::parse_rfc3339(\"2024-03-01T01:30:00.50+01:00\")";
    let shown = |time: String| format!("time::format_rfc3339({time})");
    check_values(
        INPUT,
        &[
            (&shown(friday.into()), "\"2024-03-01T00:30:00.5Z\""),
            (&shown(format!("time::start_of({friday}, \"week\")")), "\"2024-02-26T00:00:00Z\""),
            (
                &shown(format!("time::end_of(time::sub({friday}, \"1d2h\"), \"month\")")),
                "\"2024-02-29T23:59:59.999Z\"",
            ),
            ("time::add_units(0, input.n, \"s\")", "2500"),
            ("time::add(0, input.s)", "fails"),
            (
                "[base64::encode(\"??>\"), base64url::encode(\"??>\"), base64::decode(\"YQ==\")]",
                r#"["Pz8+","Pz8-","a"]"#,
            ),
            ("crypto::sha1(\"abc\")", "\"a9993e364706816aba3e25717850c26c9cd0d89d\""),
            ("strings::substring(crypto::sha256(\"abc\"), 0, 8)", "\"ba7816bf\""),
            (
                "strings::substring(crypto::hmac_sha256(\"Jefe\", \"what do ya want for nothing?\"), 0, 8)",
                "\"5bdcc146\"",
            ),
            (
                "[semver::compare(\"v1.10\", \"v1.9.0\"), semver::compare(\"1.0.0\", \"v0\")]",
                "[1,-1]",
            ),
            ("semver::canonical(\"v2\")", "\"v2.0.0\""),
            (
                "[glob::matches(\"*/[a-c]?\", \"x/bz\"), glob::matches(\"*\", \"x/y\")]",
                "[true,false]",
            ),
            ("glob::matches(\"[\", input.s)", "fails"),
            ("uuid::is_valid(\"{123E4567-e89b-12d3-a456-426614174000}\")", "true"),
        ],
    );
}
