//! `snitchsim plot`. The figures are read back from their SVG.

use resvg::usvg::roxmltree::{Document, Node};

use crate::support::{Output, Scratch, assemble, project_path, snitchsim};

const RESULTS: &str = "\
program,cores,method,region,status,cycles,time_us,fpu_utilization,energy_pj
p,1,slow,solve,ok,8000,16,0.1,4000
p,1,slow,total,ok,99000,198,0.01,90000
p,2,slow,solve,ok,4000,8,0.2,5000
p,4,slow,solve,ok,2000,4,0.4,9000
p,4,<fast> & co,solve,ok,1000,2,0.5,7000
p,2,<fast> & co,total,refused,,,,
";

fn plot(scratch: &Scratch, input: &str, options: &str, output: &str) -> Output {
    snitchsim(["plot", input, "-o", &scratch.path(output)].into_iter().chain(options.split_whitespace()))
}

fn svg(input: &str, options: &str) -> String {
    let scratch = Scratch::default();
    plot(&scratch, input, options, "figure.svg").succeeds();
    scratch.read("figure.svg")
}

fn svg_of_results(results: impl AsRef<[u8]>, options: &str) -> String {
    svg(&Scratch::default().write("results.csv", results), options)
}

fn collect<T>(svg: &str, tag: &str, read: impl Fn(Node) -> Option<T>) -> Vec<T> {
    Document::parse(svg).unwrap().descendants().filter(|node| node.has_tag_name(tag)).filter_map(read).collect()
}

fn number(node: Node, attribute: &str) -> f64 {
    node.attribute(attribute).unwrap().parse().unwrap()
}

#[track_caller]
fn shows(svg: &str, wanted: &[&str]) {
    let texts = collect(svg, "text", |node| Some(node.text()?.trim().to_owned()));
    assert!(wanted.iter().all(|text| texts.iter().any(|shown| shown == text)), "{texts:?}");
}

/// The first series' markers, less the one in the legend, in the units of the y axis's labels `low` and `high`.
fn values(svg: &str, low: &str, high: &str) -> Vec<f64> {
    let is_label =
        |node: Node, label| node.attribute("text-anchor") == Some("end") && node.text().unwrap().trim() == label;
    let [bottom, top] =
        [low, high].map(|label| collect(svg, "text", |n| is_label(n, label).then(|| number(n, "y")))[0]);
    let heights =
        collect(svg, "circle", |node| (node.attribute("fill") == Some("#004488")).then(|| number(node, "cy")));
    heights[1..].iter().map(|y| (100.0 * (bottom - y) / (bottom - top)).round() / 100.0).collect()
}

#[test]
fn points_stand_at_their_values_on_axes_with_units() {
    let figure = svg_of_results(RESULTS, "--x cores --y fpu_utilization --series method");
    shows(&figure, &["Cores", "FPU utilisation (%)", "slow", "<fast> & co"]);
    assert_eq!(values(&figure, "0", "50"), [0.2, 0.4, 0.8]);
    assert_eq!(
        values(&svg_of_results(RESULTS, "--log-y"), "2000", "5000"),
        [4f64, 2.0, 1.0].map(|v| (100.0 * v.log(2.5)).round() / 100.0)
    );
    shows(&svg_of_results(RESULTS, "--y energy_pj --region total"), &["Energy (nJ)"]);
}

#[test]
fn bars_are_as_high_as_their_values() {
    let heights = |options| {
        collect(&svg_of_results(RESULTS, options), "rect", |n| {
            (n.attribute("fill") == Some("#004488")).then(|| number(n, "height"))
        })
    };
    for options in ["--kind bar", "--kind stacked --y cycles"] {
        let bars = heights(options);
        assert_eq!([bars[1] / bars[3], bars[2] / bars[3]].map(|ratio| (ratio * 100.0).round()), [400.0, 200.0]);
    }
}

#[test]
fn the_pareto_plot_hollows_the_beaten_point() {
    let figure = svg_of_results(RESULTS, "--kind pareto");
    shows(&figure, &["Time (µs)", "Energy (nJ)", "Pareto front"]);
    assert_eq!(collect(&figure, "circle", |node| (node.attribute("fill") == Some("#FFFFFF")).then_some(())).len(), 1);
}

#[test]
fn a_table_as_a_spreadsheet_saves_it_gives_the_same_figure() {
    let saved = format!(
        "\u{feff}My sweep\r\n\r\n{}",
        RESULTS.replace(',', ";").replace("0.", "0,").replace("cores", "Cores").replace('\n', "\r\n")
    );
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(svg_of_results(utf16, "--y fpu_utilization"), svg_of_results(RESULTS, "--y fpu_utilization"));
}

#[test]
fn every_format_is_one_column_wide() {
    let (scratch, results) = (Scratch::default(), project_path("tests/formats/v1/sweep.csv"));
    let file = |name| {
        plot(&scratch, results.to_str().unwrap(), "--kind stacked --x cores --where method=vanilla", name).succeeds();
        std::fs::read(scratch.path(name)).unwrap()
    };
    let (svg, pdf, png) = (String::from_utf8(file("a.svg")).unwrap(), file("a.pdf"), file("a.PNG"));
    shows(&svg, &["FPUs", "Leakage"]);
    assert!(svg.starts_with("<svg width=\"252.0pt\""));
    assert!(
        pdf.starts_with(b"%PDF")
            && ["/MediaBox [0 0 252 ", "/FontFile2"].iter().all(|key| String::from_utf8_lossy(&pdf).contains(key))
    );
    assert_eq!((&png[1..4], &png[16..20]), (&b"PNG"[..], &1050u32.to_be_bytes()[..]));
}

#[test]
fn a_run_is_drawn_from_its_program_or_its_report() {
    let scratch = Scratch::default();
    let program = scratch
        .write("p.elf", assemble("only_hart 0; li t0, 499; frep.o t0, 1, 0, 0; fadd.d ft3, ft4, ft5; fp_sync; exit"));
    let report = scratch.path("report.json");
    snitchsim(["run", &program, "--utilization", "--json", &report]).succeeds();
    for (kind, label) in
        [("time", "FPU utilisation (%)"), ("cores", "Mean"), ("stalls", "sleep"), ("energy", "Energy (nJ)")]
    {
        let figure = svg(&program, &format!("--kind {kind}"));
        shows(&figure, &[label]);
        assert_eq!(figure, svg(&report, &format!("--kind {kind}")));
    }
}

#[test]
fn a_matrix_shows_its_kernels_shards_and_cores() {
    shows(&svg("P3x3_H2", "--kind matrix --set cores=4"), &["Collist", "Diaginv", "Shard", "4 cores"]);
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::default();
    let results = scratch.write("results.csv", RESULTS);
    for (options, cause) in [
        ("--y cylces", "did you mean `cycles`"),
        ("--y method", "line 2: method: `slow` is not a number"),
        ("--where cores=3", "there are 1, 2, 4"),
        ("--region slove", "did you mean `solve`"),
        ("--where status=refused", "no finished point"),
        ("--kind stalls", "is a sweep's results"),
        ("--method best", "--where"),
    ] {
        plot(&scratch, &results, options, "a.svg").fails(2, &["results.csv", cause]);
    }
    plot(&scratch, &results, "", "a.jpg").fails(2, &[".svg, .pdf or .png"]);
    plot(&scratch, &scratch.write("new.csv", "a,cycles,format\n1,2,2\n"), "", "a.svg").fails(2, &["newer snitchsim"]);
    plot(&scratch, &scratch.write("zero.csv", "a,cycles\n1,2\n2,0\n"), "--log-y", "a.svg")
        .fails(2, &["line 3", "log axis"]);
}
