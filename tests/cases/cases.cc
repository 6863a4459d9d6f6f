#include "tests/cases/cases.h"

#include <fstream>
#include <limits>
#include <nlohmann/json.hpp>

#include "clqr/client/plant_file.h"
#include "messages/plant.h"

namespace clqr::cases {
namespace {

const std::filesystem::path kRoot = CLQR_SOURCE_DIR;

core::Vector read_vector(const std::vector<double>& values) {
  return Eigen::Map<const core::Vector>(values.data(), std::ssize(values));
}

std::vector<Case> read_run(const nlohmann::json& samples) {
  std::vector<Case> run;
  for (const nlohmann::json& sample : samples) {
    const nlohmann::json& answer = sample.at("expect");
    run.push_back({.state = read_vector(sample.at("state")),
                   .feasible = answer.at("status") == "OPTIMAL",
                   .input = read_vector(answer.value("input", std::vector<double>())),
                   .cost = answer.value("cost", 0.0),
                   .horizon = answer.value("horizon", 0)});
  }
  return run;
}

}  // namespace

core::Plant read_plant(const std::string& path) {
  return server::to_core(client::read_plant_file(kRoot / path).plant, std::numeric_limits<int>::max());
}

Cases read_cases(const std::string& name) {
  const std::string stem = "tests/cases/" + name;
  Cases cases{.plant = read_plant(stem + ".yaml")};
  const auto answers = nlohmann::json::parse(std::ifstream(kRoot / (stem + ".json")));
  cases.cold = read_run(answers.at("cold"));
  for (const nlohmann::json& loop : answers.at("loops")) cases.loops.push_back(read_run(loop));
  return cases;
}

}  // namespace clqr::cases
