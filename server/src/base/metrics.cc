#include "base/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <ctime>
#include <fstream>

#include "clqr/core/sample.h"

namespace clqr::server {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricFamily;
using prometheus::MetricType;

constexpr std::array kCodeNames{
    "OK",        "CANCELLED",      "UNKNOWN",           "INVALID_ARGUMENT",   "DEADLINE_EXCEEDED",
    "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
    "ABORTED",   "OUT_OF_RANGE",   "UNIMPLEMENTED",     "INTERNAL",           "UNAVAILABLE",
    "DATA_LOSS", "UNAUTHENTICATED"};

constexpr std::size_t kStatuses = static_cast<std::size_t>(core::Status::kInvalidSample) + 1;

// The prediction error has a series for at most so many outputs of a session, and is averaged over so many
// measurements.
constexpr std::size_t kMostOutputs = 16;
constexpr double kAveraged = 20;

std::vector<double> count_buckets() { return {0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 1e5}; }

std::vector<double> time_buckets() {
  return {1e-6, 2e-6, 5e-6, 1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3,
          5e-3, 0.01, 0.02, 0.05, 0.1,  0.2,  0.5,  1,    2,    5,    10};
}

ClientMetric reading(double value, std::vector<ClientMetric::Label> labels = {}) {
  ClientMetric metric;
  metric.label = std::move(labels);
  metric.gauge.value = metric.counter.value = value;
  return metric;
}

double resident_bytes() {
  double size = 0;
  double resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  return resident * static_cast<double>(sysconf(_SC_PAGESIZE));
}

void add_last_solves(const Readings& readings, std::vector<MetricFamily>& families) {
  MetricFamily horizon{"clqr_session_last_horizon_steps", "The horizon of a session's last plan.", MetricType::Gauge};
  MetricFamily iterations{"clqr_session_last_iterations", "Iterations of a session's last solve.", MetricType::Gauge};
  MetricFamily status{"clqr_session_last_status", "1, for the status of a session's last solve.", MetricType::Gauge};
  MetricFamily error{"clqr_session_prediction_error",
                     "The recent RMS of an output's measurement less its prediction, in its own units.",
                     MetricType::Gauge};
  for (const auto& [name, outputs, last] : readings.last_solves) {
    for (std::size_t k = 0; k < std::min(outputs.size(), last.squared_errors.size()); ++k) {
      const double rms = std::sqrt(last.squared_errors[k]);
      if (!std::isnan(rms)) error.metric.push_back(reading(rms, {{"session", name}, {"output", outputs[k]}}));
    }
    horizon.metric.push_back(reading(last.horizon, {{"session", name}}));
    iterations.metric.push_back(reading(last.iterations, {{"session", name}}));
    status.metric.push_back(reading(1, {{"session", name}, {"status", std::string(core::to_string(last.status))}}));
  }
  for (MetricFamily* family : {&horizon, &iterations, &status, &error}) families.push_back(std::move(*family));
}

}  // namespace

// A value that the filter ignored says nothing of the model.
void LastSolve::update(const core::Reply& reply) {
  status = reply.status;
  horizon = reply.horizon;
  iterations = reply.iterations;
  squared_errors.resize(std::min(reply.estimate.prediction_error.size(), kMostOutputs), NAN);
  for (std::size_t k = 0; k < squared_errors.size(); ++k) {
    const double square = reply.estimate.prediction_error[k] * reply.estimate.prediction_error[k];
    double& mean = squared_errors[k];
    if (std::isfinite(square) && !reply.estimate.ignored[k])
      mean = std::isnan(mean) ? square : mean + (square - mean) / kAveraged;
  }
}

struct Metrics::Series {
  prometheus::Histogram& histogram(const char* name, const char* help, const std::vector<double>& buckets) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry).Add({}, buckets);
  }

  prometheus::Family<prometheus::Counter>& counters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }

  prometheus::Registry registry;
  prometheus::Histogram& iterations = histogram("clqr_solve_iterations", "Iterations per solve.", count_buckets());
  prometheus::Histogram& horizon =
      histogram("clqr_solve_horizon_steps", "Steps after which one fixed law is optimal.", count_buckets());
  prometheus::Histogram& solve_duration =
      histogram("clqr_solve_duration_seconds", "The solver's time per sample.", time_buckets());
  prometheus::Histogram& sample_duration =
      histogram("clqr_sample_duration_seconds", "From a sample's arrival until its plan is ready.", time_buckets());
  prometheus::Family<prometheus::Counter>& starts = counters("clqr_solve_starts_total", "Warm and cold solves.");
  prometheus::Counter& warm = starts.Add({{"start", "warm"}});
  prometheus::Counter& cold = starts.Add({{"start", "cold"}});
  prometheus::Family<prometheus::Counter>& calls = counters("clqr_calls_total", "Calls that have ended, by code.");
  std::array<prometheus::Counter*, kStatuses> solves{};
};

Metrics::Metrics() : series_(std::make_unique<Series>()) {
  auto& solves = series_->counters("clqr_solves_total", "Samples answered, by status.");
  for (std::size_t status = 0; status < kStatuses; ++status) {
    series_->solves[status] =
        &solves.Add({{"status", std::string(core::to_string(static_cast<core::Status>(status)))}});
  }
}

Metrics::~Metrics() = default;

void Metrics::count_solve(const core::Reply& reply, double sample_seconds) {
  series_->solves[static_cast<std::size_t>(reply.status)]->Increment();
  (reply.warm ? series_->warm : series_->cold).Increment();
  series_->iterations.Observe(reply.iterations);
  series_->horizon.Observe(reply.horizon);
  series_->solve_duration.Observe(reply.solve_seconds);
  series_->sample_duration.Observe(sample_seconds);
}

void Metrics::count_invalid_sample() {
  series_->solves[static_cast<std::size_t>(core::Status::kInvalidSample)]->Increment();
}

void Metrics::count_call(std::string_view method, grpc::StatusCode code) {
  series_->calls.Add({{"method", std::string(method)}, {"code", kCodeNames.at(code)}}).Increment();
}

std::string Metrics::page(const Readings& readings) const {
  std::vector<MetricFamily> families = series_->registry.Collect();
  const auto add = [&](const char* name, const char* help, MetricType type, auto value) {
    families.push_back({name, help, type, {reading(static_cast<double>(value))}});
  };
  add("clqr_sessions", "Named sessions in the store, and sessions tied to a stream of this server.", MetricType::Gauge,
      readings.sessions);
  add("clqr_streams", "Control streams and Steps under way.", MetricType::Gauge, readings.streams);
  add("clqr_queued_calls", "Calls that wait or are being worked on, running loops aside.", MetricType::Gauge,
      readings.queued_calls);
  add("clqr_memory_bytes", "Memory counted against --max-memory.", MetricType::Gauge, readings.memory_bytes);
  add("clqr_store_up", "1 if the store can be read and written.", MetricType::Gauge, readings.store_up);
  add("clqr_store_errors_total", "Failed uses of the store.", MetricType::Counter, readings.store_errors);
  add("process_resident_memory_bytes", "Resident memory.", MetricType::Gauge, resident_bytes());
  add("process_cpu_seconds_total", "Processor time.", MetricType::Counter,
      static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  families.push_back(
      {"clqr_build_info", "1, by version.", MetricType::Gauge, {reading(1, {{"version", CLQR_VERSION}})}});
  add_last_solves(readings, families);
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace clqr::server
