// Plants and samples take the server's path from message to reply. Each is refused, or gets a safe input.
#include <cmath>
#include <cstdlib>
#include <iostream>

#include "base/refusal.h"
#include "clqr/core/controller.h"
#include "messages/plant.h"
#include "messages/sample.h"
#include "tests/fuzz/draw.h"

namespace clqr::fuzz {
namespace {

using core::Index;
using core::Status;
using core::Vector;

constexpr std::size_t kMaxDimension = 6;
constexpr std::size_t kMaxStates = 30;
constexpr int kMaxSamples = 6;
constexpr core::Budget kBudget{.max_horizon = 120, .max_iterations = 120};
constexpr double kNoLimit = 1e20;

// Whether the values keep the hard bounds, but for rounding in terms of the given sizes.
bool within(const core::Bounds& bounds, const Vector& values, const Vector& sizes) {
  for (Index i = 0; i < bounds.min.size(); ++i) {
    if (bounds.soft.size() > 0 && std::isfinite(bounds.soft(i))) continue;
    const double min = bounds.min(i);
    const double max = bounds.max(i);
    if (min > -kNoLimit && values(i) < min - 1e-9 * (sizes(i) + std::abs(min))) return false;
    if (max < kNoLimit && values(i) > max + 1e-9 * (sizes(i) + std::abs(max))) return false;
  }
  return true;
}

// The input limits and the hard linear rows on inputs alone.
bool admissible(const core::Limits& limits, const Vector& input, double rounding = 1) {
  return within(limits.input, input, Vector::Zero(input.size())) &&
         std::ranges::all_of(limits.linear, [&](const core::LinearLimit& linear) {
           return linear.state.size() > 0 ||
                  within(linear.bounds, linear.input * input, rounding * linear.input.cwiseAbs() * input.cwiseAbs());
         });
}

// One session, and the story of it that a finding prints.
class Session {
 public:
  // Keeps the old plant if the new one is refused. Returns whether there is one.
  bool set_plant(const v1::Plant& message) {
    plants_.push_back(message);
    try {
      core::Plant plant = server::to_core(message, kMaxDimension);
      server::count_states(plant.model, kMaxStates);
      auto design = core::Design::create(plant);
      require(design->K().allFinite() && design->P().allFinite(), "the design is not finite");
      controller_ ? controller_->redesign(design) : void(controller_.emplace(design, kBudget));
      plants_limits_ = std::move(plant.limits);
    } catch (const std::exception& error) {
      const bool refusal =
          dynamic_cast<const core::PlantError*>(&error) || dynamic_cast<const server::Refusal*>(&error);
      require(refusal, error.what());
    }
    return controller_.has_value();
  }

  void step(const v1::Sample& message) {
    samples_.push_back(message);
    server::SampleParts parts;
    core::Sample sample;
    try {
      sample = server::to_core(message, 0, parts);
      sample.missed = message.sequence();
    } catch (const server::Refusal&) {
      return;
    }
    const core::Reply& reply = controller_->step(sample);
    require(reply.message.empty() == (reply.status == Status::kOptimal), "the message does not go with the status");
    if (reply.status == Status::kInvalidSample) return;
    std::string bytes;
    server::encode_reply(reply, message, 1, bytes);
    require(reply_.ParseFromString(bytes), "the reply cannot be parsed");
    if (!sample.previous_input.empty()) previous_ = as_vector(sample.previous_input);
    check_plan(sample, reply);
    previous_ = as_vector(reply.input);
  }

  // As a restart of the server does.
  void restart() {
    core::Controller next(controller_->design(), kBudget);
    next.restore(controller_->save());
    controller_ = std::move(next);
  }

 private:
  static Vector as_vector(std::span<const double> values) {
    return Eigen::Map<const Vector>(values.data(), std::ssize(values));
  }

  static void tighten(core::Bounds& bounds, const core::SampleBounds& tighter) {
    const auto at = [](std::span<const double> values, Index i) { return values[values.size() == 1 ? 0 : i]; };
    for (Index i = 0; i < bounds.min.size(); ++i) {
      if (!tighter.min.empty()) bounds.min(i) = std::max(bounds.min(i), at(tighter.min, i));
      if (!tighter.max.empty()) bounds.max(i) = std::min(bounds.max(i), at(tighter.max, i));
    }
  }

  static core::SampleBounds row_of(const core::PreviewBounds& bounds, std::size_t step) {
    const auto row = [step](const core::Table& table) {
      return table.rows() == 0 ? std::span<const double>()
                               : table.values.subspan(std::min(step, table.rows() - 1) * table.columns, table.columns);
    };
    return {row(bounds.min), row(bounds.max)};
  }

  // Sets the limits of a step. Orders may leave no input that keeps the rows.
  void follow_orders(const core::Sample& sample, std::size_t step) {
    limits_ = plants_limits_;
    tighten(limits_.state, sample.limits.state);
    tighten(limits_.input, sample.limits.input);
    tighten(limits_.input_rate, sample.limits.input_rate);
    const core::PreviewLimits ahead = sample.preview != nullptr ? sample.preview->limits : core::PreviewLimits{};
    tighten(limits_.state, row_of(ahead.state, step));
    tighten(limits_.input, row_of(ahead.input, step));
    tighten(limits_.input_rate, row_of(ahead.input_rate, step));
    core::Bounds& box = limits_.input;
    if (box.min.size() == 0)
      box = {Vector::Constant(reply_.input_size(), -kNoLimit), Vector::Constant(reply_.input_size(), kNoLimit)};
    for (Index j = 0; j < std::ssize(sample.manual); ++j) {
      if (!sample.manual[j]) continue;
      require(reply_.input(static_cast<int>(j)) == previous_(j), "an input in manual has moved");
      box.min(j) = box.max(j) = previous_(j);
    }
    const bool narrowed = !sample.manual.empty() || !sample.limits.input.min.empty() ||
                          !sample.limits.input.max.empty() || ahead.input.min.rows() + ahead.input.max.rows() > 0;
    if (narrowed && reply_.status() != v1::STATUS_OPTIMAL) limits_.linear.clear();
  }

  void check_plan(const core::Sample& sample, const core::Reply& reply) {
    const std::size_t inputs = controller_->design()->model().B.cols();
    const std::size_t steps = std::max(reply.horizon, 1);
    require(reply.input.size() == inputs && reply.inputs.size() == steps * inputs, "the plan has the wrong size");
    require(std::ranges::equal(reply.input, reply.inputs.first(inputs)), "the input is not the plan's first");
    Vector previous = previous_;
    for (std::size_t step = 0; step < steps; ++step) {
      const Vector input = as_vector(reply.inputs.subspan(step * inputs, inputs));
      follow_orders(sample, step);
      check_safe(input, previous, reply.status);
      previous = input;
    }
    if (reply.status != Status::kOptimal) return;
    require(std::isfinite(reply.cost) && as_vector(reply.states).allFinite(), "an optimal plan is not finite");
    require(!as_vector(reply.outputs).hasNaN(), "an optimal plan has outputs that are not numbers");
    const core::Matrix& K = reply.law.K != nullptr ? *reply.law.K : controller_->design()->K();
    require(K.allFinite() && K.size() == controller_->design()->K().size(), "the law does not fit the design");
    check_states(sample, reply);
  }

  // A state is the target plus a deviation, so it is only as exact as the larger of these.
  void check_states(const core::Sample& sample, const core::Reply& reply) {
    const Vector& target = reply.target.state;
    const Eigen::Map<const core::Matrix> states(reply.states.data(), target.size(),
                                                std::ssize(reply.states) / target.size());
    const Vector sizes = target.cwiseAbs() + states.cwiseAbs().rowwise().maxCoeff();
    for (Index step = 1; step < states.cols(); ++step) {
      follow_orders(sample, step);
      require(within(limits_.state, states.col(step), 1000 * sizes), "an optimal plan breaks a state's limits");
    }
  }

  void check_safe(const Vector& input, const Vector& previous, Status status) const {
    require(input.allFinite(), "an input is not finite");
    const bool rate_limited = limits_.input_rate.min.size() > 0 && previous.size() > 0;
    if (rate_limited) {
      require(within(limits_.input_rate, input - previous, Vector::Zero(input.size())), "an input breaks a rate limit");
    }
    const bool rate_limits_win = rate_limited && status == Status::kInfeasible && !admissible(limits_, previous, 0);
    require(rate_limits_win || admissible(limits_, input), "an input breaks its limits");
  }

  void require(bool holds, const char* fault) const {
    if (holds) return;
    for (const v1::Plant& plant : plants_) std::cerr << "plant: " << plant.ShortDebugString() << '\n';
    for (const v1::Sample& sample : samples_) std::cerr << "sample: " << sample.ShortDebugString() << '\n';
    std::cerr << "last reply: " << reply_.ShortDebugString() << "\nfault: " << fault << '\n';
    std::abort();
  }

  std::optional<core::Controller> controller_;
  core::Limits plants_limits_, limits_;
  Vector previous_;
  std::vector<v1::Plant> plants_;
  std::vector<v1::Sample> samples_;
  v1::Reply reply_;
};

void fuzz(Draw draw) {
  v1::Plant plant = draw.plant();
  Session session;
  if (!session.set_plant(plant)) return;
  for (int i = 0; i < kMaxSamples; ++i) {
    session.step(draw.sample());
    if (draw.exhausted()) return;
    if (draw.one_in(16)) session.restart();
    if (draw.one_in(16)) {
      draw.change_limits(plant);
      session.set_plant(plant);
    }
  }
}

}  // namespace
}  // namespace clqr::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  clqr::fuzz::fuzz(clqr::fuzz::Draw({data, size}));
  return 0;
}
