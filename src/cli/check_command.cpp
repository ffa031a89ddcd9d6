#include <fmt/core.h>

#include "cli/commands.hpp"
#include "deck/description.hpp"

namespace hornbeam::cli {

void check_command(const DeckArguments& arguments) {
  const Description description = read_description(arguments.deck, arguments.overrides);
  for (const std::string& notice : description.notices) {
    fmt::print(stderr, "Notice: {}\n", notice);
  }
  fmt::print("{}", describe(description));
}

}  // namespace hornbeam::cli
