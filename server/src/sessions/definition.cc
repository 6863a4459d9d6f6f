#include "sessions/definition.h"

#include <fmt/format.h>
#include <zlib.h>

#include "clqr/v1/control.pb.h"
#include "messages/plant.h"
#include "messages/sample.h"

namespace clqr::server {
namespace {

constexpr std::size_t kLongestName = 200;
constexpr std::size_t kLongestDescription = 16384;

// What a session holds besides its design and its workspace, roughly.
constexpr std::size_t kSessionOverhead = 1024;

// A design holds at least this many matrices of the size of A.
constexpr std::size_t kLeastCopies = 8;

void check_size(std::size_t bytes, const Capacity& capacity) {
  if (bytes <= capacity.session_memory) return;
  throw past_limit(fmt::format("the plant needs at least {} bytes, but may have {}", bytes, capacity.session_memory),
                   "max-session-memory");
}

// All that gives a filter's numbers their meaning, and neither the weights nor the limits.
std::uint32_t filter_id_of(const v1::Plant& plant) {
  uLong sum = 0;
  for (const std::string& part : {plant.model().SerializeAsString(), plant.operating_point().SerializeAsString(),
                                  plant.estimator().SerializeAsString()}) {
    sum = crc32_z(sum, reinterpret_cast<const Bytef*>(part.data()), part.size());
  }
  return static_cast<std::uint32_t>(sum);
}

std::shared_ptr<const core::Design> create_design(const core::Plant& plant, const Capacity& capacity,
                                                  Clock::time_point deadline) {
  const Clock::time_point own_deadline = Clock::now() + from_seconds(capacity.factoring_time);
  try {
    return core::Design::create(plant, std::min(deadline, own_deadline));
  } catch (const core::PlantError& error) {
    throw invalid(error.what());
  } catch (const core::DeadlineError&) {
    if (deadline < own_deadline)
      throw Refusal(grpc::DEADLINE_EXCEEDED, "the deadline passed while factoring the plant");
    throw past_limit(fmt::format("the plant takes more than {} s to factor", capacity.factoring_time),
                     "max-factoring-time");
  }
}

}  // namespace

void Definition::describe(v1::Session& message) const {
  v1::Plant& plant = *message.mutable_plant();
  std::ignore = plant.ParseFromString(factored->plant);
  plant.set_name(name);
  plant.set_description(description);
  const core::Design& design = *factored->design;
  *message.mutable_design() = to_message(design);
  if (message.design().has_filter()) message.mutable_design()->mutable_filter()->set_id(factored->filter_id);
  write_target(design.target(), *message.mutable_target());
  message.mutable_warnings()->Assign(design.warnings().begin(), design.warnings().end());
  message.set_revision(version.revision);
}

std::vector<std::string> Definition::output_labels(std::size_t count) const {
  const std::vector<std::string>& names = factored->design->output_names();
  std::vector<std::string> labels;
  for (std::size_t k = 0; k < std::min(count, names.size()); ++k) {
    labels.push_back(names[k].size() <= kLongestName ? names[k] : fmt::format("output {}", k + 1));
  }
  return labels;
}

void check_name(const std::string& name, const std::string& field) {
  if (name.empty()) throw invalid(field + " is empty, but must name a session");
  if (name.size() > kLongestName) {
    throw invalid(fmt::format("{} has {} bytes, but may have {}", field, name.size(), kLongestName));
  }
  if (std::ranges::any_of(name, [](unsigned char byte) { return byte < 0x20 || byte == 0x7f; })) {
    throw invalid(field + " holds a control character");
  }
}

std::shared_ptr<const Definition> Factory::define(v1::Plant plant, Version version, Clock::time_point deadline) {
  if (plant.description().size() > kLongestDescription) {
    throw invalid(
        fmt::format("description has {} bytes, but may have {}", plant.description().size(), kLongestDescription));
  }
  std::string name = std::exchange(*plant.mutable_name(), "");
  std::string description = std::exchange(*plant.mutable_description(), "");
  // Equal plants share a design, but each has its own copy in the store, which may be in memory.
  const std::size_t stored_bytes = version.id != 0 ? plant.ByteSizeLong() : 0;
  const std::size_t bytes = kSessionOverhead + name.size() + description.size() + stored_bytes;
  return std::shared_ptr<const Definition>(new Definition{std::move(name), std::move(description), version,
                                                          factor(plant, deadline), Charge(resources_.memory, bytes)});
}

std::shared_ptr<const Factored> Factory::factor(const v1::Plant& plant, Clock::time_point deadline) {
  std::string encoded = plant.SerializeAsString();
  if (auto known = find(encoded)) return known;

  const Capacity& capacity = resources_.capacity;
  const core::Plant converted = to_core(plant, capacity.dimension);
  const double time_limit = std::min(converted.solver.time_limit, capacity.time_limit);
  if (plant.solver().has_time_limit() && converted.solver.time_limit > time_limit) {
    throw past_limit(fmt::format("solver.time_limit may be at most {} s", capacity.time_limit), "max-time-limit");
  }
  const Clock::time_point start = Clock::now();
  std::shared_ptr<const core::Design> design;
  {
    // A plant that is far too large is refused before the time goes into it.
    const std::size_t states = count_states(converted.model, capacity.dimension);
    const std::size_t least = kLeastCopies * sizeof(double) * states * states;
    check_size(least, capacity);
    const Charge reserved(resources_.memory, least);
    design = create_design(converted, capacity, deadline);
  }
  const std::size_t bytes = bytes_without_laws(*design) + encoded.size();
  check_size(bytes, capacity);

  const std::shared_ptr<const Factored> factored(
      new Factored{std::move(encoded), design, design->model().sample_time, filter_id_of(plant), time_limit,
                   Clock::now() - start, Charge(resources_.memory, bytes), LawCharge(resources_.memory, *design)},
      [this](const Factored* unused) {
        forget(*unused);
        delete unused;
      });
  const std::lock_guard lock(mutex_);
  alive_.erase(factored->plant);
  alive_.emplace(factored->plant, factored);
  return factored;
}

std::shared_ptr<const Factored> Factory::find(const std::string& plant) {
  const std::lock_guard lock(mutex_);
  const auto found = alive_.find(plant);
  return found == alive_.end() ? nullptr : found->second.lock();
}

void Factory::forget(const Factored& factored) {
  const std::lock_guard lock(mutex_);
  const auto found = alive_.find(factored.plant);
  if (found != alive_.end() && found->first.data() == factored.plant.data()) alive_.erase(found);
}

}  // namespace clqr::server
