#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "client/src/files/plant_view.h"

namespace clqr::cli {

// A value over the steps of a run. Of each stretch that would share a pixel it keeps the first, least, greatest and
// last point, so a run of any length is drawn the same from a bounded number of points.
class Trace {
 public:
  struct Point {
    std::size_t step;
    double value;  // NaN is a gap.
  };

  explicit Trace(std::size_t expected_steps);

  // The next step's value.
  void add(double value);

  std::vector<Point> points() const;

 private:
  struct Stretch {
    Point first, least, greatest, last;
  };

  std::size_t stretch_steps_;
  std::size_t steps_ = 0;
  std::vector<Stretch> stretches_;
};

struct Panel {
  enum class Shape { kLine, kSteps, kCounts };  // Counts are steps on a scale of whole numbers from 0.

  std::string name;
  Shape shape;
  Range limits;
  Trace value, setpoint, estimate;
  Trace min{0}, max{0};  // Limits that a sample gives, where they are tighter.
};

struct Section {
  std::string title;
  std::vector<Panel> panels;
};

// What a plot shows, apart from how it is drawn.
struct Figure {
  std::string title, subtitle;
  double sample_time = 0;  // 0: the axis counts steps.
  std::size_t steps = 0;
  std::size_t columns = 1;
  std::vector<Section> sections;
  Trace not_optimal{0};                // 1 at the steps to shade, and NaN at the others.
  std::optional<std::size_t> horizon;  // Where a plan ends and its law takes over.
};

std::string as_svg(const Figure& figure);

// Throws InputError unless the path ends in .svg or .html.
void check_plot_path(const std::string& path);

// Writes an SVG, or a page that needs no other file and has `text` below the plot.
void save_plot(const std::string& path, const Figure& figure, const std::string& text);

}  // namespace clqr::cli
