//! PNG, drawn from the SVG with a font that is built in, so that none need be installed.

use resvg::{tiny_skia, usvg};

use crate::support::{Result, invalid};

/// 1,800 pixels across: 300 to the inch at the width of a page.
const SCALE: f32 = 2.5;

pub fn render(svg: &str) -> Result<Vec<u8>> {
    let font = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers { font: &font, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)
        .map_err(|cause| invalid!("cannot draw the picture: {cause}"))?;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * SCALE) as u32);
    let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or_else(|| invalid!("the picture is too large"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(SCALE, SCALE), &mut pixels.as_mut());
    pixels.encode_png().map_err(|cause| invalid!("cannot encode the picture: {cause}"))
}
