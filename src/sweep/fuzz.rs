//! Damaged sweep files and tables give an error or a result, never a panic.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Selection, Shape, Spec, Table};

const SPLINTERS: [&str; 24] = [
    ",",
    ";",
    "\"",
    "\n",
    "#",
    "[",
    "]",
    "=",
    ".",
    "..",
    "-",
    "0",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "é",
    "'",
    "\t",
    " ",
    "<&",
    "\u{1}",
    "99999999999999999999",
    "",
];

fn damaged(text: &str, random: &mut ChaCha8Rng) -> String {
    let mut pieces: Vec<&str> = text
        .split_inclusive([',', '\n', ' ', '='])
        .flat_map(|piece| [&piece[..piece.len() - 1], &piece[piece.len() - 1..]])
        .collect();
    for _ in 0..random.random_range(1..4) {
        let place = random.random_range(0..pieces.len());
        pieces[place] = SPLINTERS.choose(random).unwrap();
    }
    pieces.concat()
}

#[test]
fn sweep_files() {
    let (text, mut random) = (include_str!("../../tests/formats/v1/sweep.toml"), ChaCha8Rng::seed_from_u64(1));
    let accepted = (0..300).filter(|_| Spec::from_toml(&damaged(text, &mut random)).is_ok()).count();
    assert!((1..300).contains(&accepted), "{accepted}");
}

#[test]
fn tables_and_their_figures() {
    let text = "program,cores,method,region,status,cycles,time_us,energy_pj\n\
                a,1,x,solve,ok,10,1,5\na,2,x,solve,ok,6,0.6,7\na,1,y,solve,ok,4,0.4,3\na,2,y,total,fault,,,\n";
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut drawn = 0;
    for _ in 0..1000 {
        let shape =
            [None, Some(Shape::Bars), Some(Shape::Stacked), Some(Shape::Pareto)].choose(&mut random).copied().flatten();
        let selection = Selection {
            shape,
            y: vec!["cycles".into()],
            log_x: random.random(),
            log_y: random.random(),
            ..Selection::default()
        };
        if let Ok((figure, _)) = Table::parse(&damaged(text, &mut random)).and_then(|table| selection.figure(&table)) {
            resvg::usvg::roxmltree::Document::parse(&figure.to_svg()).unwrap();
            drawn += 1;
        }
    }
    assert!((100..1000).contains(&drawn), "{drawn}");
}
