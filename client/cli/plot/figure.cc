#include "client/cli/plot/figure.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>

#include "client/cli/output/output.h"
#include "client/cli/plot/markup.h"
#include "client/src/files/text.h"

namespace clqr::cli {
namespace {

constexpr std::size_t kStretches = 1000;  // About the pixels across the widest panel.

std::string extension_of(const std::string& path) { return lower(std::filesystem::path(path).extension().native()); }

std::string as_page(const Figure& figure, const std::string& text) {
  std::string lines;
  for (const std::string_view line : split(text, '\n')) lines += escaped(line) + '\n';
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title>
<style>
body {{ max-width: 1200px; margin: 0 auto; background: #fff; color: #1f2933; }}
svg {{ width: 100%; height: auto; }}
pre {{ margin: 8px 24px 24px; overflow-x: auto; font-size: 13px; }}
</style>
</head>
<body>
{}<pre>{}</pre>
</body>
</html>
)",
                     escaped(figure.title), as_svg(figure), lines);
}

}  // namespace

Trace::Trace(std::size_t expected_steps) : stretch_steps_(expected_steps / kStretches + 1) {}

void Trace::add(double value) {
  const Point point{steps_++, std::isfinite(value) ? value : NAN};
  if (point.step % stretch_steps_ == 0) {
    stretches_.push_back({point, point, point, point});
    return;
  }
  Stretch& stretch = stretches_.back();
  if (point.value < stretch.least.value || std::isnan(stretch.least.value)) stretch.least = point;
  if (point.value > stretch.greatest.value || std::isnan(stretch.greatest.value)) stretch.greatest = point;
  stretch.last = point;
}

std::vector<Trace::Point> Trace::points() const {
  std::vector<Point> points;
  for (const Stretch& stretch : stretches_) {
    std::array kept{stretch.first, stretch.least, stretch.greatest, stretch.last};
    std::ranges::sort(kept, {}, &Point::step);
    for (const Point& point : kept) {
      if (points.empty() || points.back().step != point.step) points.push_back(point);
    }
  }
  return points;
}

void check_plot_path(const std::string& path) {
  const std::string extension = extension_of(path);
  if (extension != ".svg" && extension != ".html" && extension != ".htm") {
    throw InputError(fmt::format("--plot must name an .svg or .html file, not {}", cited(path)));
  }
}

void save_plot(const std::string& path, const Figure& figure, const std::string& text) {
  OutputFile file(path);
  file.write(extension_of(path) == ".svg" ? as_svg(figure) : as_page(figure, text));
  file.flush();
}

}  // namespace clqr::cli
