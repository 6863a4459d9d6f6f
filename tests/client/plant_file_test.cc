#include "clqr/client/plant_file.h"

#include <gmock/gmock.h>

#include "tests/client/plants.h"

namespace clqr::test {
namespace {

TEST(PlantFile, IsReadByTheLibraryAndReadsBackAsItIsWritten) {
  const v1::Plant plant = client::read_plant_file(CLQR_SOURCE_DIR "/examples/quadruple-tank.yaml").plant;
  EXPECT_EQ(plant.model().b().columns(), 2U);
  for (const std::string& text : {client::plant_as_yaml(plant), client::plant_as_json(plant)}) {
    EXPECT_EQ(client::parse_plant_file(text, "other").plant.SerializeAsString(), plant.SerializeAsString());
  }
}

TEST(PlantFile, IsRefusedWithItsNameLineAndField) {
  EXPECT_THAT([] { client::parse_plant_file("model: {time: discrete, A: 1, B: 1}\ncost: {Q: [1, 2]}", "p.yaml"); },
              testing::ThrowsMessage<client::InputError>(testing::StartsWith("p.yaml:2: cost.Q has 2 entries")));
}

}  // namespace
}  // namespace clqr::test
