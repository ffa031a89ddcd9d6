#include <fmt/format.h>
#include <fmt/ranges.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "cli/shipped_files.hpp"
#include "io/output_file.hpp"
#include "io/text/text_file.hpp"
#include "plot/plot_data.hpp"

namespace hornbeam::cli {
namespace {

/// The exit status by which _plot/__main__.py says that this Python cannot draw.
constexpr int python_lacks_matplotlib = 3;

struct PlotArguments {
  std::string result;
  std::optional<std::string> reference;
  std::string view = "overview";
  std::optional<std::string> at;
  std::optional<std::string> output;
};

std::filesystem::path default_picture(const PlotArguments& arguments) {
  const std::filesystem::path result(arguments.result);
  const std::string name = arguments.view + (arguments.reference ? "-comparison.png" : ".png");
  return std::filesystem::is_directory(result) ? result / name
                                               : std::filesystem::path(result.stem().string() + "-" + name);
}

std::string picture_format(const std::filesystem::path& picture) {
  const std::string extension = to_lower(picture.extension().string());
  if (extension != ".png" && extension != ".pdf" && extension != ".svg") {
    throw InputError({picture.string()}, "the name gives no picture format", "End it in .png, .pdf or .svg.");
  }
  return extension.substr(1);
}

std::vector<std::string> pythons_to_try() {
  if (const char* chosen = std::getenv("HORNBEAM_PYTHON"); chosen != nullptr && *chosen != '\0') {
    return {chosen};
  }
  std::vector<std::string> pythons{"python3", "/usr/bin/python3"};
  if (const auto own = program_folder() / "venv/bin/python"; std::filesystem::exists(own)) {
    pythons.insert(pythons.begin(), own.string());  // bootstrap's
  }
  return pythons;
}

/// Runs a program, without a shell, on the whole of `input`. Gives its exit status unless it cannot start.
std::optional<int> run_with_input(std::vector<std::string> words, std::FILE* input) {
  std::vector<char*> pointers(words.size() + 1);
  std::ranges::transform(words, pointers.begin(), [](std::string& word) { return word.data(); });
  lseek(fileno(input), 0, SEEK_SET);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
  pid_t child = 0;
  const int failure = posix_spawnp(&child, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) {
    return std::nullopt;
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}

void draw_with_python(const std::string& data, const std::filesystem::path& picture) {
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> input(std::tmpfile());
  if (!input || std::fwrite(data.data(), 1, data.size(), input.get()) != data.size() ||
      std::fflush(input.get()) != 0) {
    throw RunError("cannot write a temporary file\n  Check the free space in /tmp.");
  }
  const auto script = shipped_folder() / "_plot" / "__main__.py";
  PendingFile file(picture);
  std::vector<std::string> findings;
  for (const std::string& python : pythons_to_try()) {
    const auto status = run_with_input(
        {python, "-B", script.string(), file.temporary_path().string(), picture_format(picture)},
        input.get());
    if (status == 0) {
      file.commit();
      return;
    }
    constexpr int not_found = 127;  // from a wrapper that stands in for Python
    if (!status || status == not_found) {
      findings.push_back(python + " is not there");
    } else if (status == python_lacks_matplotlib) {
      findings.push_back(python + " lacks it or is too old");
    } else {
      throw RunError(fmt::format("{}: {} could not draw the picture", picture.string(), python));
    }
  }
  throw RunError(fmt::format(
      "drawing needs Python 3.10 with matplotlib, but {}\n  Install it (apt-get install "
      "python3-matplotlib, or pip install matplotlib), or set HORNBEAM_PYTHON to a Python that has it.",
      fmt::join(findings, ", and ")));
}

void plot_command(const PlotArguments& arguments) {
  if (arguments.output) {
    picture_format(*arguments.output);
    check_output_file(*arguments.output, arguments.result);
  }
  const plot::PlotData data =
      plot::gather({arguments.result, arguments.reference, arguments.view, arguments.at});
  print_notices(data.notices);
  const auto picture =
      arguments.output ? std::filesystem::path(*arguments.output) : default_picture(arguments);
  draw_with_python(data.records, picture);
  fmt::print("{}\n", picture.string());
}

}  // namespace

void add_plot_command(CLI::App& app) {
  const auto kept = std::make_shared<PlotArguments>();
  PlotArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("plot", "Draw a result, or two with their differences");
  add_value(command, "A", arguments.result, "",
            "A run's folder, a GDF result, a statistics CSV, or tables of GDFA, ASTRA or IMPACT-T")
      ->required();
  add_value(command, "B", arguments.reference, "", "A reference to lay over it: any of the same");
  add_value(command, "--view", arguments.view, "VIEW",
            "overview (default), line, optics, phase-space, slices, losses or trajectories");
  add_value(command, "--at", arguments.at, "WHERE",
            "The bunch: a screen's name or position, a snapshot's time, or end (default: the last screen)");
  add_value(command, "-o,--output", arguments.output, "FILE",
            "A .png, .pdf or .svg (default: VIEW.png in A)");
  command.callback([kept] { plot_command(*kept); });
}

}  // namespace hornbeam::cli
