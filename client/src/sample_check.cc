#include "sample_check.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/tables.h"
#include "clqr/client/error.h"

namespace clqr::client {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

void check_size(const std::string& field, std::size_t count, std::size_t size) {
  if (count == size) return;
  refuse(field + " has " + std::to_string(count) + " numbers, but the plant needs " + std::to_string(size));
}

void check_vector(const std::string& field, const Numbers& values, std::size_t size, bool may_lack = false) {
  check_size(field, values.size(), size);
  for (int i = 0; i < values.size(); ++i) {
    if (may_lack ? std::isinf(values[i]) : !std::isfinite(values[i]))
      refuse(field + "[" + std::to_string(i) + "] is not finite");
  }
}

// A table of limits may hold infinities, and have one column for all.
void check_table(const std::string& field, const v1::Table& table, std::size_t size, bool of_limits) {
  if (table.values().empty()) return;
  if (!of_limits || table.columns() != 1) check_size(field + " in row 0", table.columns(), size);
  if (size == 0 || table.values_size() % table.columns() != 0)
    refuse(field + " has too few values in row " + std::to_string(rows_in(table)));
  for (int i = 0; i < table.values_size(); ++i) {
    if (of_limits ? std::isnan(table.values(i)) : !std::isfinite(table.values(i)))
      refuse(field + " is not finite in row " + std::to_string(i / table.columns()));
  }
}

void check_limits(const std::string& kind, const v1::Bounds& plants, const v1::SampleBounds& samples,
                  const v1::PreviewBounds& tables, std::size_t inputs) {
  const std::string field = "limits." + kind;
  for (const auto& [side, values] : {std::pair{".min", &samples.min()}, {".max", &samples.max()}}) {
    if (values->size() > 1) check_size(field + side, values->size(), inputs);
  }
  check_table("preview." + field + ".min", tables.min(), inputs, true);
  check_table("preview." + field + ".max", tables.max(), inputs, true);
  const std::size_t rows = std::max(rows_in(tables.min()), rows_in(tables.max()));
  for (std::size_t j = 0; j < inputs; ++j) {
    for (std::size_t row = 0; row < std::max<std::size_t>(rows, 1); ++row) {
      const auto [min, max] = tightened(tightened(range_of(plants, j), samples, j), tables, row, j);
      const bool has_room = min <= max && min != HUGE_VAL && max != -HUGE_VAL;
      if (has_room && (kind == "input" || (min <= 0 && max >= 0))) continue;
      refuse((rows > 0 ? "preview." : "") + field + " leaves entry " + std::to_string(j + 1) +
             (has_room ? " no way to rest" : " a min above its max") +
             (rows > 0 ? " in row " + std::to_string(row) : ""));
    }
  }
}

}  // namespace

void refuse(const std::string& message) { throw Error(grpc::INVALID_ARGUMENT, message); }

void check_sample(const v1::Sample& sample, const v1::Session& session) {
  const v1::Plant& plant = session.plant();
  const v1::Model& model = session.design().model();
  const std::size_t inputs = model.b().columns();
  if (!has_estimator(plant) && !sample.output().empty())
    refuse("output needs a plant with an estimator: send the state");
  if (!has_estimator(plant) || !sample.state().empty()) check_vector("state", sample.state(), plant.model().a().rows());
  if (sample.state().empty() || !sample.output().empty())
    check_vector("output", sample.output(), model.c().rows(), true);
  if (session.design().has_filter() && !sample.disturbance().empty()) {
    check_vector("disturbance", sample.disturbance(), model.bd().columns());
  }
  if (!sample.manual().empty()) check_size("manual", sample.manual_size(), inputs);
  if (!sample.previous_input().empty()) {
    check_vector("previous_input", sample.previous_input(), inputs);
  } else if (session.design().remembers_input()) {
    refuse("previous_input is needed with the first sample, as the plant has rate limits or a move weight");
  } else if (std::ranges::count(sample.manual(), true) > 0) {
    refuse("previous_input is needed with the first sample, as an input is in manual");
  }
  if (!sample.has_limits() && !sample.has_preview()) return;
  check_table("preview.disturbance", sample.preview().disturbance(), model.bd().columns(), false);
  const v1::PreviewLimits& ahead = sample.preview().limits();
  check_limits("input", plant.limits().input(), sample.limits().input(), ahead.input(), inputs);
  check_limits("input_rate", plant.limits().input_rate(), sample.limits().input_rate(), ahead.input_rate(), inputs);
}

}  // namespace clqr::client
