#include <fmt/core.h>

#include "cli/commands.hpp"
#include "compare/comparison.hpp"

namespace hornbeam::cli {

bool compare_command(const CompareArguments& arguments) {
  Comparison comparison;
  for (const std::string& word : arguments.tolerances) {
    const auto mark = word.find('=');
    const bool has_name = mark != std::string::npos;
    comparison.tolerances.set(has_name ? word.substr(0, mark) : "*", has_name ? word.substr(mark + 1) : word,
                              {{}, "--tolerance"});
  }
  const Result a = read_result(arguments.result);
  comparison.add(a, read_result(arguments.reference));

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

}  // namespace hornbeam::cli
