//! From a figure's SVG to a file. The font is embedded, so the result is the same on every machine.

use std::path::Path;

use resvg::{tiny_skia, usvg};

use super::canvas::font_data;
use super::figure::Figure;
use crate::error::{Error, Result};
use crate::files;

/// SVG's pixels per inch.
const SVG_DPI: f32 = 96.0;
const PNG_DPI: f32 = 300.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Svg,
    Pdf,
    Png,
}

impl Format {
    /// The format that the extension of `path` names.
    pub(crate) fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("svg") => Ok(Self::Svg),
            Some("pdf") => Ok(Self::Pdf),
            Some("png") => Ok(Self::Png),
            _ => Err(Error::file(path, "expected a name that ends in .svg, .pdf or .png")),
        }
    }
}

fn parse(svg: &str) -> std::result::Result<usvg::Tree, String> {
    let mut options = usvg::Options::default();
    let fonts = options.fontdb_mut();
    fonts.load_font_data(font_data().to_vec());
    let family = fonts.faces().flat_map(|face| &face.families).next().map(|family| family.0.clone());
    fonts.set_sans_serif_family(family.unwrap_or_default());
    usvg::Tree::from_str(svg, &options).map_err(|error| error.to_string())
}

fn to_pdf(svg: &str) -> std::result::Result<Vec<u8>, String> {
    let page = svg2pdf::PageOptions { dpi: SVG_DPI };
    svg2pdf::to_pdf(&parse(svg)?, svg2pdf::ConversionOptions::default(), page).map_err(|error| error.to_string())
}

fn to_png(svg: &str) -> std::result::Result<Vec<u8>, String> {
    let (tree, scale) = (parse(svg)?, PNG_DPI / SVG_DPI);
    let [width, height] = [tree.size().width(), tree.size().height()].map(|length| (length * scale) as u32);
    let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or("it has no area")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    pixels.encode_png().map_err(|error| error.to_string())
}

impl Figure {
    /// Writes the figure in the format that the extension of `path` names.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        let bytes = match Format::of(path)? {
            Format::Svg => Ok(self.to_svg().into_bytes()),
            Format::Pdf => to_pdf(&self.to_svg()),
            Format::Png => to_png(&self.to_svg()),
        };
        files::write_atomically(
            path,
            &bytes.map_err(|cause| Error::file(path, format!("cannot draw the figure: {cause}")))?,
        )
    }
}
