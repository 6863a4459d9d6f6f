#include "design/validate_model.h"

#include <algorithm>
#include <cmath>

#include "design/refuse.h"
#include "design/transfer.h"

namespace clqr::core {
namespace {

// The coefficients of a higher order no longer fix its poles in double precision.
constexpr Index kHighestOrder = 30;

void check_time(const Model& model) {
  if (model.time == TimeBase::kUnspecified) refuse("model.time is missing; set it to continuous or discrete");
  constexpr const char* kUnits[] = {"seconds", "minutes", "hours"};
  const char* unit = kUnits[static_cast<int>(model.time_unit)];
  if (model.time == TimeBase::kContinuous && !model.sample_time) {
    refuse("model.sample_time is missing; a continuous model needs it, in ", unit);
  }
  if (model.sample_time &&
      !(*model.sample_time > 0 && std::isfinite(*model.sample_time * seconds_in(model.time_unit)))) {
    refuse("model.sample_time is ", *model.sample_time, ", but must be a positive number of ", unit);
  }
}

void check_delay(const std::string& subject, double delay, const Model& model, Index longest) {
  if (!(delay >= 0)) refuse(subject, " is ", delay, ", but a dead time cannot be negative");
  const double sample_time = model.sample_time.value_or(1);
  if (!(delay / sample_time <= static_cast<double>(longest))) {
    refuse(subject, " is ", delay, ", which is ", delay / sample_time, " samples, and the most is ", longest,
           ". Check model.time_unit, or lengthen model.sample_time");
  }
  if (model.time == TimeBase::kDiscrete && in_samples(delay, model).part > 0) {
    refuse(subject, " is ", delay, ", but a discrete model needs a whole multiple of its sample time, ", sample_time);
  }
}

void check_numbers(const std::string& field, const std::vector<double>& numbers) {
  if (std::ssize(numbers) > kHighestOrder + 1) {
    refuse(field, " has ", numbers.size(), " numbers, but the order may be at most ", kHighestOrder,
           ". Give dead time as a delay");
  }
  for (const double number : numbers) {
    if (!std::isfinite(number)) refuse(field, " holds ", number, "; each number must be finite");
  }
}

void check_entry(const std::string& field, const Transfer& entry, const Model& model, Index longest_delay) {
  const bool has_factors = !entry.lead.empty() || !entry.lag.empty() || entry.integrating;
  const bool has_polynomials = !entry.num.empty() || !entry.den.empty();
  check_delay(field + ".delay", entry.delay, model, longest_delay);
  if (has_polynomials && (has_factors || entry.gain)) {
    refuse(field, " has both forms: give num and den, or gain with lead, lag and integrating");
  }
  if (!has_polynomials && !entry.gain) {
    if (has_factors || entry.delay > 0) refuse(field, ".gain is missing; for no effect, write the entry as null");
    return;
  }
  if (has_polynomials && (entry.num.empty() || entry.den.empty())) {
    refuse(field, entry.num.empty() ? ".num" : ".den", " is missing; num and den go together");
  }
  if (has_factors && model.time == TimeBase::kDiscrete) {
    refuse(field, " has a lead, a lag or integrating, which need model.time to be continuous. In discrete time, give ",
           "num and den in powers of z");
  }
  check_numbers(field + ".gain", {entry.gain.value_or(0)});
  check_numbers(field + ".lead", entry.lead);
  check_numbers(field + ".lag", entry.lag);
  check_numbers(field + ".num", entry.num);
  check_numbers(field + ".den", entry.den);
  const Ratio ratio = ratio_of(entry, model);
  if (ratio.den.size() == 0) refuse(field, ".den is zero");
  if (ratio.num.size() > ratio.den.size()) {
    refuse(field, " is improper: it has ", counted(ratio.num.size() - 1, "zero"), " but only ",
           counted(ratio.den.size() - 1, "pole"),
           has_polynomials ? ". Make den at least as long as num" : ". Give each lead a lag");
  }
  if (!ratio.num.allFinite() || !ratio.den.allFinite()) {
    refuse(field, " has numbers that are too large or small beside model.sample_time");
  }
}

Size check_matrix(const std::string& field, const TransferMatrix& rows, std::string_view noun, const Model& model,
                  Index longest_delay) {
  const Size columns{std::ssize(rows.front()), join("the first row has ", rows.front().size())};
  if (columns.count == 0) refuse(field, "[0] is empty, but needs an entry for each ", noun);
  for (Index i = 0; i < std::ssize(rows); ++i) {
    require_size(join(field, "[", i, "]"), std::ssize(rows[i]), "entry", columns);
    for (Index j = 0; j < columns.count; ++j) {
      check_entry(join(field, "[", i, "][", j, "]"), rows[i][j], model, longest_delay);
    }
  }
  return {columns.count, join(field, " has ", counted(columns.count, noun))};
}

ModelSizes check_transfer_model(Model& model, Index longest_delay) {
  for (const auto& [key, matrix] :
       {std::pair{"A", &model.A}, {"B", &model.B}, {"C", &model.C}, {"Bd", &model.Bd}, {"Dd", &model.Dd}}) {
    if (matrix->size() != 0) refuse("model.", key, " cannot stand beside model.transfer: give one form of the model");
  }
  if (model.input_delay.size() != 0) {
    refuse("model.input_delay is for state-space models: give each entry of model.transfer its delay");
  }
  const Index p = std::ssize(model.transfer);
  const Size inputs = check_matrix("model.transfer", model.transfer, "input", model, longest_delay);
  ModelSizes sizes{.states = {0, "a transfer model has no states of its own"},
                   .inputs = inputs,
                   .outputs = {p, "model.transfer has " + counted(p, "output")},
                   .disturbances = {0, "the model has no measured disturbance"}};
  if (std::ranges::all_of(model.disturbance_transfer, &std::vector<Transfer>::empty)) {
    model.disturbance_transfer.assign(p, {});
  } else {
    const std::string field = "model.disturbance_transfer";
    require_size(field, std::ssize(model.disturbance_transfer), "row", sizes.outputs);
    sizes.disturbances = check_matrix(field, model.disturbance_transfer, "measured disturbance", model, longest_delay);
  }
  const auto acts = [&](const Transfer& entry) { return ratio_of(entry, model).num.size() > 0; };
  if (std::ranges::none_of(model.transfer, [&](const auto& row) { return std::ranges::any_of(row, acts); })) {
    refuse("model.transfer has no entry with an effect");
  }
  return sizes;
}

ModelSizes check_state_space_model(Model& model, Index longest_delay) {
  if (model.A.size() == 0) refuse("model.A is missing; give A and B, or transfer");
  if (model.B.size() == 0) refuse("model.B is missing");
  if (!model.disturbance_transfer.empty()) {
    refuse("model.disturbance_transfer needs model.transfer: a state-space model takes Bd and Dd");
  }
  const Index n = model.A.rows();
  if (model.A.cols() != n) {
    refuse("model.A has ", counted(n, "row"), " and ", counted(model.A.cols(), "column"), ", but must be square");
  }
  if (model.C.size() == 0) model.C.setIdentity(n, n);
  const Index q = model.Bd.size() != 0 ? model.Bd.cols() : model.Dd.size() != 0 ? model.Dd.cols() : 0;
  ModelSizes sizes{{n, "model.A has " + counted(n, "state")},
                   {model.B.cols(), "model.B has " + counted(model.B.cols(), "input")},
                   {model.C.rows(), "the model has " + counted(model.C.rows(), "output")},
                   {q, "the model has " + counted(q, "measured disturbance")}};
  require_finite("model.A", model.A);
  complete("model.B", model.B, sizes.states, sizes.inputs);
  complete("model.C", model.C, sizes.outputs, sizes.states);
  complete("model.Bd", model.Bd, sizes.states, sizes.disturbances);
  complete("model.Dd", model.Dd, sizes.outputs, sizes.disturbances);
  spread_amounts("model.input_delay", model.input_delay, sizes.inputs);
  complete("model.input_delay", model.input_delay, sizes.inputs, 0);
  for (Index j = 0; j < sizes.inputs.count; ++j) {
    check_delay(join("model.input_delay: entry ", j + 1), model.input_delay(j), model, longest_delay);
  }
  return sizes;
}

}  // namespace

ModelSizes check_model(Model& model, Index longest_delay) {
  check_time(model);
  return model.transfer.empty() ? check_state_space_model(model, longest_delay)
                                : check_transfer_model(model, longest_delay);
}

}  // namespace clqr::core
