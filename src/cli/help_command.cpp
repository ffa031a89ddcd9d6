#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "deck/element_reference.hpp"
#include "deck/schema.hpp"

namespace hornbeam::cli {
namespace {

struct HelpArguments {
  std::optional<std::string> element;
  bool schema = false;
};

void help_command(const HelpArguments& arguments) {
  if (arguments.schema) {
    fmt::print("{}", deck_schema());
  } else if (arguments.element) {
    fmt::print("{}", element_help(choose(element_types(), *arguments.element, "element")));
  } else {
    fmt::print("{}\nFor an element's keys: hornbeam help ELEMENT\nFor the commands:      hornbeam --help\n",
               element_list());
  }
}

}  // namespace

void add_help_command(CLI::App& app) {
  const auto kept = std::make_shared<HelpArguments>();
  CLI::App& command = *app.add_subcommand("help", "List the elements, or show the keys of one");
  CLI::Option* element = add_value(command, "element", kept->element, "ELEMENT", "An element's type");
  command.add_flag("--schema", kept->schema, "Print the JSON Schema of decks, for editors")
      ->excludes(element);
  command.callback([kept, &app] {
    for (const CLI::App* other : app.get_subcommands({})) {
      if (other->get_name() == kept->element) {
        fmt::print("{}", other->help(app.get_name()));
        return;
      }
    }
    help_command(*kept);
  });
}

}  // namespace hornbeam::cli
