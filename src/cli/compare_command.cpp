#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "compare/comparison.hpp"

namespace hornbeam::cli {
namespace {

struct CompareArguments {
  std::string result;
  std::string reference;
  std::vector<std::string> tolerances;
  bool strict = false;
};

bool compare_command(const CompareArguments& arguments) {
  Comparison comparison;
  for (const std::string& word : arguments.tolerances) {
    const auto mark = word.find('=');
    const bool has_name = mark != std::string::npos;
    comparison.tolerances.set(has_name ? word.substr(0, mark) : "*", has_name ? word.substr(mark + 1) : word,
                              {{}, "--tolerance"});
  }
  Result a = read_result(arguments.result);
  comparison.add(std::move(a), read_result(arguments.reference));

  fmt::print("A: {}\nB: {}\n{}", arguments.result, arguments.reference, format_differences(comparison));
  for (const Omission& omission : comparison.omissions) {
    fmt::print("Not compared, as {}\n", omission.text);
  }
  const auto failure = comparison.failure(arguments.strict);
  fmt::print("{}\n", failure ? "FAILED: " + *failure
                     : comparison.failure(true)
                         ? "Agreed within the tolerances, but not all of B was compared"
                         : "Agreed within the tolerances");
  return !failure;
}

}  // namespace

void add_compare_command(CLI::App& app) {
  const auto kept = std::make_shared<CompareArguments>();
  CompareArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("compare", "Show how two results differ");
  add_value(command, "A", arguments.result, "",
            "A run's folder, a GDF result, a statistics CSV, or tables of GDFA, ASTRA or IMPACT-T")
      ->required();
  add_value(command, "B", arguments.reference, "", "The reference: any of the same")->required();
  add_value(command, "--tolerance", arguments.tolerances, "[NAME=]LIMIT",
            "As in sigma_x=2%, mean_x=5um, 'norm_emit_*=1e-3,1nm', 'particle_*=ignore', or 1e-6 for all")
      ->allow_extra_args(false);
  command.add_flag("--strict", arguments.strict, "Fail if any part of B cannot be compared");
  command.callback([kept] { exit_as_failed_unless(compare_command(*kept)); });
}

}  // namespace hornbeam::cli
