#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "deck/description.hpp"

namespace hornbeam::cli {
namespace {

void check_command(const DeckArguments& arguments) {
  const Description description = read_description(arguments.deck, arguments.overrides, single_rank());
  for (const std::string& notice : description.notices) {
    if (std::ranges::count(description.phasing, notice) == 0) {  // those are part of the listing
      fmt::print(stderr, "Notice: {}\n", notice);
    }
  }
  fmt::print("{}", describe(description));
}

}  // namespace

void add_check_command(CLI::App& app) {
  const auto kept = std::make_shared<DeckArguments>();
  DeckArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("check", "Validate a deck and print its beamline");
  add_deck_options(command, arguments);
  command.callback([kept] { check_command(*kept); });
}

}  // namespace hornbeam::cli
