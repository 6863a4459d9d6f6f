// Draws a figure: a grid of small panels on one time axis, each with a scale of its own.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "client/cli/output/table.h"
#include "client/cli/plot/figure.h"
#include "client/cli/plot/markup.h"

namespace clqr::cli {
namespace {

using Points = std::vector<Trace::Point>;

// In pixels.
constexpr double kWidth = 960;
constexpr double kMargin = 20;
constexpr double kLabelWidth = 58;  // Left of a panel, for its scale.
constexpr double kGap = 14;         // Right of it.
constexpr double kPanelHeight = 112;
constexpr double kWidePanelHeight = 180;  // Of a panel that has a row to itself.
constexpr double kBetweenRows = 46;
constexpr double kLetterWidth = 7;

// The colours stay apart for colour-blind readers (Okabe and Ito).
constexpr std::string_view kStyle = R"(<style>
text { font: 11px system-ui, sans-serif; fill: #52606d; }
.title { font-size: 18px; font-weight: 600; fill: #1f2933; }
.subtitle { font-size: 13px; }
.section { font-size: 13px; font-weight: 600; fill: #1f2933; }
.name { font-size: 12px; fill: #1f2933; }
.end { text-anchor: end; }
.middle { text-anchor: middle; }
path { fill: none; stroke-linejoin: round; }
.frame { fill: none; stroke: #9aa5b1; }
.grid { stroke: #e8ebee; }
.value { stroke: #0072b2; stroke-width: 1.5; }
.estimate { stroke: #cc79a7; stroke-width: 1.2; }
.setpoint { stroke: #1f2933; stroke-dasharray: 4 4; }
.limit { stroke: #d55e00; stroke-width: 1.2; }
.horizon { stroke: #009e73; stroke-width: 1.2; stroke-dasharray: 2 2; }
.fault { fill: #e69f00; fill-opacity: 0.25; }
</style>
)";

// Maps the values from low to high onto the pixels from `from` to `to`.
struct Scale {
  double low, high, from, to;

  double operator()(double value) const { return from + (value - low) / (high - low) * (to - from); }
  bool holds(double value) const { return value >= low && value <= high; }
};

struct Tick {
  double value;
  std::string label;
};

// At most `most` + 1 round values from low to high, no closer than `finest`.
std::vector<Tick> ticks(double low, double high, double most, double finest) {
  const double rough = std::max((high - low) / most, finest);
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  double spacing = 10 * decade;
  for (const double factor : {5, 2, 1}) spacing = factor * decade >= rough ? factor * decade : spacing;
  std::vector<Tick> result;
  const double first = std::ceil(low / spacing - 1e-9);
  for (int i = 0; i <= most && first + i <= high / spacing + 1e-9; ++i) {
    const double value = (first + i) * spacing;
    const bool long_number = std::abs(value) >= 1e7;
    result.push_back({value, value == 0 ? "0" : fmt::format("{:.{}g}", value, long_number ? 5 : 7)});
  }
  return result;
}

struct TimeAxis {
  double per_step;
  std::string_view unit;

  explicit TimeAxis(const Figure& figure) : per_step(1), unit("steps") {
    if (figure.sample_time <= 0) return;
    const double seconds = figure.sample_time * figure.steps;
    for (const auto& [name, length] : {std::pair{"ms", 1e-3}, {"s", 1.0}, {"min", 60.0}, {"h", 3600.0}}) {
      if (length > 1e-3 && seconds < (length == 1 ? 0.2 : 5 * length)) break;
      per_step = figure.sample_time / length;
      unit = name;
    }
  }
};

// Shows the data, and a limit too unless it is so far off that it would flatten them.
Range shown_range(const Panel& panel, std::initializer_list<const Points*> traces) {
  Range range{HUGE_VAL, -HUGE_VAL};
  for (const Points* points : traces) {
    for (const Trace::Point& point : *points)
      range = {std::fmin(range.min, point.value), std::fmax(range.max, point.value)};
  }
  if (panel.shape == Panel::Shape::kCounts) range = {0, std::max(range.max, 1.0)};
  if (range.min > range.max) range = {0, 0};

  // A value at rest is drawn flat, and not as its rounding errors.
  const double size = std::max(std::abs(range.min), std::abs(range.max));
  const double span = panel.limits.max - panel.limits.min;
  const double least = std::max({1e-3 * size, std::isfinite(span) ? 1e-3 * span : 0, size > 0 ? 1e-12 : 1});
  const double lacking = std::max(0.0, least - (range.max - range.min));
  range = {range.min - lacking / 2, range.max + lacking / 2};

  const double reach = 1.5 * (range.max - range.min);
  if (panel.limits.min > range.min - reach) range.min = std::min(range.min, panel.limits.min);
  if (panel.limits.max < range.max + reach) range.max = std::max(range.max, panel.limits.max);
  const double room = 0.07 * (range.max - range.min);
  return {range.min - room, range.max + room};
}

std::string limits_note(Range limits) {
  if (std::isinf(limits.min) && std::isinf(limits.max)) return "";
  if (std::isinf(limits.min)) return "max " + brief(limits.max);
  if (std::isinf(limits.max)) return "min " + brief(limits.min);
  if (limits.min == limits.max) return "held at " + brief(limits.min);
  return fmt::format("{} to {}", brief(limits.min), brief(limits.max));
}

std::string shortened(std::string text, double pixels) {
  const auto letters = static_cast<std::size_t>(std::max(pixels / kLetterWidth, 4.0));
  if (width_of(text) <= letters) return text;
  text.resize(std::min(text.size(), 4 * letters));
  do {
    while ((text.back() & 0xC0) == 0x80) text.pop_back();
    text.pop_back();
  } while (width_of(text) >= letters);
  return text + "…";
}

class Drawing {
 public:
  explicit Drawing(const Figure& figure) : figure_(figure), time_(figure), faults_(figure.not_optimal.points()) {}

  std::string svg() {
    text("title", kMargin, 32, shortened(figure_.title, kWidth / 2));
    text("subtitle", kMargin, 54, figure_.subtitle);
    legend();
    double top = 72;
    for (const Section& section : figure_.sections) top = draw(section, top);
    return fmt::format(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\">\n"
        "<title>{2}</title>\n{3}<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{4}</svg>\n",
        kWidth, top + 8, escaped(figure_.title), kStyle, body_);
  }

 private:
  void text(std::string_view style, double x, double y, std::string_view content) {
    body_ += fmt::format("<text class=\"{}\" x=\"{:.1f}\" y=\"{:.1f}\">{}</text>\n", style, x, y, escaped(content));
  }

  void path(std::string_view style, std::string_view route) {
    if (!route.empty()) body_ += fmt::format("<path class=\"{}\" d=\"{}\"/>\n", style, route);
  }

  void line(std::string_view style, double x1, double y1, double x2, double y2) {
    path(style, fmt::format("M{:.1f} {:.1f}L{:.1f} {:.1f}", x1, y1, x2, y2));
  }

  static std::string box(double left, double top, double right, double bottom) {
    return fmt::format("M{0:.1f} {1:.1f}H{2:.1f}V{3:.1f}H{0:.1f}Z", left, top, right, bottom);
  }

  void legend() {
    double right = kWidth - kMargin - kGap;
    const auto add = [&](std::string_view style, std::string_view label) {
      text("end", right, 54, label);
      right -= 6.0 * label.size() + 6;
      style == "fault" ? path(style, box(right - 22, 44, right, 56)) : line(style, right - 22, 50, right, 50);
      right -= 38;
    };
    const auto is_drawn = [](const Trace::Point& point) { return !std::isnan(point.value); };
    if (std::ranges::any_of(faults_, is_drawn)) add("fault", "not optimal");
    if (figure_.horizon) add("horizon", "fixed law from here");
    if (any_panel([](const Panel& panel) { return !limits_note(panel.limits).empty(); })) add("limit", "limit");
    if (any_panel([&](const Panel& panel) { return std::ranges::any_of(panel.setpoint.points(), is_drawn); }))
      add("setpoint", "setpoint");
    if (any_panel([&](const Panel& panel) { return std::ranges::any_of(panel.estimate.points(), is_drawn); }))
      add("estimate", "estimate");
  }

  template <class Test>
  bool any_panel(Test test) const {
    return std::ranges::any_of(figure_.sections,
                               [&](const Section& section) { return std::ranges::any_of(section.panels, test); });
  }

  // Returns where the next section starts.
  double draw(const Section& section, double top) {
    if (section.panels.empty()) return top;
    text("section", kMargin, top + 14, shortened(section.title, kWidth - 2 * kMargin));
    const bool is_counts = section.panels[0].shape == Panel::Shape::kCounts;
    const std::size_t columns = is_counts ? std::max<std::size_t>(figure_.columns, 2) : figure_.columns;
    const double width = (kWidth - 2 * kMargin) / columns;
    const double height = columns == 1 ? kWidePanelHeight : kPanelHeight;
    for (std::size_t i = 0; i < section.panels.size(); ++i) {
      const std::size_t row = i / columns;
      const double left = kMargin + (i % columns) * width;
      draw(section.panels[i], left + kLabelWidth, left + width - kGap, top + 38 + row * (height + kBetweenRows),
           height);
    }
    const std::size_t rows = (section.panels.size() + columns - 1) / columns;
    return top + 20 + rows * (height + kBetweenRows);
  }

  void draw(const Panel& panel, double left, double right, double top, double height) {
    const Points values = panel.value.points();
    const Points setpoints = panel.setpoint.points();
    const Points estimates = panel.estimate.points();
    const Points least = panel.min.points();
    const Points most = panel.max.points();
    const Range range = shown_range(panel, {&values, &setpoints, &estimates, &least, &most});
    const Scale x{0, static_cast<double>(figure_.steps), left, right};
    const Scale y{range.min, range.max, top + height, top};

    const std::string note = limits_note(panel.limits);
    text("name", left, top - 6, shortened(panel.name, right - left - kLetterWidth * note.size()));
    if (!note.empty()) text("end", right, top - 6, note);
    shade_faults(x, y);
    axes(x, y, panel.shape == Panel::Shape::kCounts);
    for (const double limit : {panel.limits.min, panel.limits.max}) {
      if (y.holds(limit)) line("limit", left, y(limit), right, y(limit));
    }
    for (const Points* moving : {&least, &most}) path("limit", route(*moving, x, y, true));
    if (figure_.horizon) line("horizon", x(*figure_.horizon), y.from, x(*figure_.horizon), y.to);
    path("estimate", route(estimates, x, y, false));
    path("value", route(values, x, y, panel.shape != Panel::Shape::kLine));
    path("setpoint", route(setpoints, x, y, true));  // On top, or noise would hide it.
  }

  void axes(const Scale& x, const Scale& y, bool whole) {
    for (const Tick& tick : ticks(y.low, y.high, 5, whole ? 1 : 0)) {
      line("grid", x.from, y(tick.value), x.to, y(tick.value));
      text("end", x.from - 5, y(tick.value) + 4, tick.label);
    }
    const std::vector<Tick> times = ticks(0, x.high * time_.per_step, (x.to - x.from) / 50, time_.per_step);
    for (const Tick& tick : times) {
      const double at = x(tick.value / time_.per_step);
      line("grid", at, y.from, at, y.to);
      const std::string label = &tick == &times.front() ? fmt::format("0 {}", time_.unit) : tick.label;
      text("middle", at, y.from + 14, label);
    }
    path("frame", box(x.from, y.to, x.to, y.from));
  }

  void shade_faults(const Scale& x, const Scale& y) {
    std::string boxes;
    for (std::size_t i = 0; i < faults_.size(); ++i) {
      if (std::isnan(faults_[i].value)) continue;
      const double start = x(faults_[i].step);
      while (i + 1 < faults_.size() && !std::isnan(faults_[i + 1].value)) ++i;
      boxes += box(start, y.to, std::max(x(faults_[i].step + 1), start + 1), y.from);
    }
    path("fault", boxes);
  }

  // As steps, each value holds until the next one.
  static std::string route(const Points& points, const Scale& x, const Scale& y, bool as_steps) {
    std::string route;
    bool drawing = false;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const auto [step, value] = points[i];
      const bool last = i + 1 == points.size();
      if (std::isnan(value)) {
        if (drawing && as_steps) route += fmt::format("H{:.1f}", x(step));
      } else if (!drawing || !as_steps) {
        route += fmt::format("{}{:.1f} {:.1f}", drawing ? 'L' : 'M', x(step), y(value));
      } else if (value != points[i - 1].value) {
        route += fmt::format("H{:.1f}V{:.1f}", x(step), y(value));
      }
      drawing = !std::isnan(value);
      if (last && drawing && as_steps) route += fmt::format("H{:.1f}", x(std::min<double>(step + 1, x.high)));
    }
    return route;
  }

  const Figure& figure_;
  TimeAxis time_;
  Points faults_;
  std::string body_;
};

}  // namespace

std::string as_svg(const Figure& figure) { return Drawing(figure).svg(); }

}  // namespace clqr::cli
