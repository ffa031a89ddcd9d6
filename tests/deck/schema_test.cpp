#include "deck/schema.hpp"

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "support/catch.hpp"
#include "support/reference_data.hpp"

namespace hornbeam {

TEST_CASE("docs/deck.schema.json is current (HORNBEAM_UPDATE_DOCS=1 rewrites it)") {
  const auto path = source_folder() / "docs/deck.schema.json";
  std::ifstream file(path);
  const bool is_current = std::string(std::istreambuf_iterator<char>(file), {}) == deck_schema();
  if (std::getenv("HORNBEAM_UPDATE_DOCS") != nullptr) {
    std::ofstream(path) << deck_schema();
  }
  CHECK(is_current);
}

}  // namespace hornbeam
