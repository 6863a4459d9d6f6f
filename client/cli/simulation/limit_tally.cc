#include "client/cli/simulation/limit_tally.h"

#include <algorithm>
#include <cmath>

#include "client/src/files/tables.h"
#include "client/src/files/whole_model.h"

namespace clqr::cli {
namespace {

// As fractions of a span.
constexpr double kRounding = 1e-6;
constexpr double kLargestOwnMargin = 1e-3;  // What the service keeps from limits other than inputs', if left to itself.

// A plant only tends to its target, so it counts as there a little before.
constexpr double kNearly = 1.01;

std::size_t rows_of(const v1::LinearLimit& limit) { return std::max(limit.state().rows(), limit.input().rows()); }

// A plant at rest at its operating point.
Moment at_rest(const v1::Session& session) {
  const WholeModel model(session.plant(), session.design());
  Moment moment;
  moment.state = or_zeros(session.plant().operating_point().state(), session.plant().model().a().rows());
  moment.output.assign(model.point().output().begin(), model.point().output().end());
  for (const double input : model.point().input()) {
    moment.reply.add_input(input);
    moment.sample.add_previous_input(input);
  }
  return moment;
}

// The span that one side of a limit would have without the other.
double own_span(double limit, double at_rest) {
  if (limit != at_rest) return std::abs(limit - at_rest);
  return limit != 0 ? std::abs(limit) : 1;
}

bool limits_target(const v1::LimitSide& limit, const v1::Target& target) {
  return std::ranges::any_of(target.limited_by(), [&](const v1::LimitSide& other) {
    return other.kind() == limit.kind() && other.index() == limit.index() && other.side() == limit.side();
  });
}

}  // namespace

LimitTally::LimitTally(const v1::Session& session)
    : limits_(session.plant().limits()), margin_(session.plant().target().margin()) {
  const Names names(session.plant());
  const std::vector<double> rest = signals(at_rest(session));
  std::size_t signal = 0;
  const auto add_row = [&](v1::LimitKind kind, std::size_t index, const std::string& name, Range range) {
    for (const auto& [side, value] : {std::pair{v1::SIDE_MIN, range.min}, {v1::SIDE_MAX, range.max}}) {
      if (!std::isfinite(value)) continue;
      const double own = own_span(value, rest[signal]);
      const double width = range.max - range.min;
      const double span = std::isfinite(width) && width > 0 ? width : own;
      Entry& entry = entries_.emplace_back(Entry{{}, value, span, std::min(span, own), signal});
      entry.limit.set_kind(kind);
      entry.limit.set_index(index);
      entry.limit.set_name(name);
      entry.limit.set_side(side);
    }
    ++signal;
  };
  const auto add_rows = [&](v1::LimitKind kind, const std::vector<std::string>& list, const v1::Bounds& bounds) {
    for (std::size_t i = 0; i < list.size(); ++i) add_row(kind, i, list[i], range_of(bounds, i));
  };
  add_rows(v1::LIMIT_KIND_STATE, names.state, limits_.state());
  add_rows(v1::LIMIT_KIND_INPUT, names.input, limits_.input());
  add_rows(v1::LIMIT_KIND_INPUT_RATE, names.input, limits_.input_rate());
  add_rows(v1::LIMIT_KIND_OUTPUT, names.output, limits_.output());
  std::size_t index = 0;
  for (const v1::LinearLimit& limit : limits_.linear()) {
    for (std::size_t i = 0; i < rows_of(limit); ++i, ++index) {
      add_row(v1::LIMIT_KIND_LINEAR, index, names.linear[index], range_of(limit.bounds(), i));
    }
  }
}

// Every quantity that can have a limit, in the order that the constructor takes them.
std::vector<double> LimitTally::signals(const Moment& moment) const {
  const std::span<const double> input = span_of(moment.reply.input());
  std::vector<double> values = moment.state;
  values.insert(values.end(), input.begin(), input.end());
  for (std::size_t i = 0; i < input.size(); ++i) values.push_back(input[i] - moment.sample.previous_input(i));
  values.insert(values.end(), moment.output.begin(), moment.output.end());
  for (const v1::LinearLimit& limit : limits_.linear()) {
    values.resize(values.size() + rows_of(limit));
    const std::span<double> rows = std::span(values).last(rows_of(limit));
    add_product(limit.state(), moment.state, rows);
    add_product(limit.input(), input, rows);
  }
  return values;
}

// How far inside its limit a signal may be and still count as at it: as far as a target at that limit may be.
double LimitTally::band(const Entry& entry, const v1::Target& target) const {
  if (margin_ > 0) return kNearly * margin_ * entry.span;
  const v1::LimitKind kind = entry.limit.kind();
  if (kind == v1::LIMIT_KIND_INPUT || kind == v1::LIMIT_KIND_INPUT_RATE) return kRounding * entry.near_span;
  return kNearly * kLargestOwnMargin * (limits_target(entry.limit, target) ? entry.span : entry.near_span);
}

void LimitTally::add(const Moment& moment) {
  const std::vector<double> values = signals(moment);
  for (Entry& entry : entries_) {
    const bool is_max = entry.limit.side() == v1::SIDE_MAX;
    double limit = entry.value;
    if (entry.limit.kind() != v1::LIMIT_KIND_LINEAR) {
      const Range range = range_in_force(limits_, moment.sample, entry.limit.kind(), entry.limit.index());
      limit = is_max ? range.max : range.min;
    }
    const double excess = (values[entry.signal] - limit) * (is_max ? 1 : -1);
    if (excess > kRounding * entry.span) {
      ++entry.steps_beyond;
      entry.value = limit;
      entry.worst = std::max(entry.worst, excess);
    } else if (excess > -band(entry, moment.reply.target())) {
      ++entry.steps_at;
      entry.value = limit;
    }
  }
}

}  // namespace clqr::cli
