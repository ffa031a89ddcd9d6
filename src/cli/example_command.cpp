#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <fstream>
#include <iterator>
#include <map>
#include <set>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "cli/shipped_files.hpp"
#include "io/text/text_file.hpp"

namespace hornbeam::cli {
namespace {

namespace fs = std::filesystem;

struct ExampleArguments {
  std::optional<std::string> name;
  std::string folder = ".";
};

/// The paths of examples and of what they need are relative to the shipped folder, and to the copy's.
using ShippedPaths = std::set<fs::path>;

bool is_deck_or_script(const fs::path& file) {
  constexpr std::array<std::string_view, 3> extensions{".yaml", ".in", ".py"};
  return std::ranges::find(extensions, file.extension().string()) != extensions.end();
}

std::map<std::string, ShippedPaths> find_examples(const fs::path& shipped) {
  std::map<std::string, ShippedPaths> examples;
  for (const auto& entry : fs::directory_iterator(shipped / "examples")) {
    if (entry.is_regular_file() && is_deck_or_script(entry.path())) {
      examples[entry.path().stem().string()].insert("examples" / entry.path().filename());
    }
  }
  return examples;
}

/// The first sentence of the comment or docstring at the top.
std::string example_summary(const fs::path& file) {
  std::string text;
  LineReader reader(file);
  while (const auto line = reader.next()) {
    if (line->starts_with("#!") || line->find("$schema=") != std::string_view::npos) {
      continue;
    }
    const auto start = line->find_first_not_of("#\" ");
    if (start == 0 || start == std::string_view::npos) {
      break;
    }
    text += std::string(line->substr(start, line->find_last_not_of("\" ") + 1 - start)) + ' ';
  }
  return std::string(trim(text.substr(0, text.find(". "))));
}

/// The words outside comments that could be paths. An editor's line for the schema is no mere comment.
std::vector<std::string> path_like_words(const fs::path& file) {
  std::vector<std::string> words;
  LineReader reader(file);
  while (const auto line = reader.next()) {
    const bool names_schema = line->find("$schema=") != std::string_view::npos;
    words.emplace_back();
    for (const char c : names_schema ? *line : line->substr(0, line->find('#'))) {
      if (std::isalnum(static_cast<unsigned char>(c)) != 0 ||
          std::string_view("_./+-").find(c) != std::string_view::npos) {
        words.back() += c;
      } else if (!words.back().empty()) {
        words.emplace_back();
      }
    }
  }
  return words;
}

/// Adds `file`, and every shipped file that it names, directly or through others.
void add_with_needs(const fs::path& shipped, const fs::path& file, ShippedPaths& files) {
  if (!files.insert(file).second || !is_deck_or_script(file)) {
    return;
  }
  for (const std::string& word : path_like_words(shipped / file)) {
    for (const fs::path& base : {file.parent_path(), fs::path()}) {
      const fs::path named = (base / word).lexically_normal();
      const bool is_within = named.has_parent_path() && named.is_relative() && *named.begin() != "..";
      std::error_code ignored;
      if (is_within && named.extension() != ".md" && fs::is_regular_file(shipped / named, ignored)) {
        add_with_needs(shipped, named, files);
      }
    }
  }
}

bool have_same_bytes(const fs::path& a, const fs::path& b) {
  using Bytes = std::istreambuf_iterator<char>;
  if (!fs::is_regular_file(b)) {
    return false;
  }
  std::ifstream first(a, std::ios::binary);
  std::ifstream second(b, std::ios::binary);
  return std::equal(Bytes(first), Bytes(), Bytes(second), Bytes());
}

/// Looks at all the files before it writes one.
void copy_example_files(const fs::path& shipped, const ShippedPaths& files, const fs::path& folder) {
  ShippedPaths missing;
  for (const fs::path& file : files) {
    const fs::path copy = (folder / file).lexically_normal();
    if (!fs::exists(fs::symlink_status(folder / file))) {
      missing.insert(file);
    } else if (!have_same_bytes(shipped / file, folder / file)) {
      throw InputError({copy.string()}, "this file is in the way, and differs from the example's",
                       "Move it, or name another folder with -o.");
    }
  }
  for (const fs::path& file : missing) {
    fs::create_directories((folder / file).parent_path());
  }
  for (const fs::path& file : files) {
    if (missing.contains(file)) {
      fs::copy_file(shipped / file, folder / file);
      fs::permissions(folder / file, fs::perms::owner_write, fs::perm_options::add);
    }
    fmt::print(stderr, "{} {}\n", missing.contains(file) ? "Wrote" : "Kept ",
               (folder / file).lexically_normal().string());
  }
}

void example_command(const ExampleArguments& arguments) {
  const fs::path shipped = shipped_folder();
  const auto examples = find_examples(shipped);
  std::vector<std::string_view> names;
  std::size_t width = 0;
  for (const auto& example : examples) {
    width = std::max(width, names.emplace_back(example.first).size());
  }
  if (!arguments.name) {
    for (const auto& [name, files] : examples) {
      fmt::print("{:{}}  {}\n", name, width, example_summary(shipped / *files.begin()));
    }
    return;
  }
  const fs::path named(*arguments.name);
  const auto example = examples.find(is_deck_or_script(named) ? named.stem().string() : named.string());
  if (example == examples.end()) {
    throw InputError({}, fmt::format("'{}' is not an example", *arguments.name),
                     suggest_spelling(*arguments.name, names));
  }
  ShippedPaths files;
  for (const fs::path& file : example->second) {
    add_with_needs(shipped, file, files);
  }
  try {
    copy_example_files(shipped, files, arguments.folder);
  } catch (const fs::filesystem_error& error) {
    throw InputError({arguments.folder}, "cannot copy the example here: " + error.code().message(),
                     "Name a folder that you can write to with -o.");
  }
  for (const fs::path& file : example->second) {
    fmt::print(stderr, "Run it with: {} {}\n", file.extension() == ".py" ? "python" : "hornbeam run",
               (arguments.folder / file).lexically_normal().string());
  }
}

}  // namespace

void add_example_command(CLI::App& app) {
  const auto kept = std::make_shared<ExampleArguments>();
  ExampleArguments& arguments = *kept;
  CLI::App& command = *app.add_subcommand("example", "Copy out an example with its files, or list them");
  add_value(command, "NAME", arguments.name, "", "The example (default: list them all)");
  add_value(command, "-o,--output", arguments.folder, "DIR",
            "Where to put examples/ and lattices/ (default: here)");
  command.callback([kept] { example_command(*kept); });
}

}  // namespace hornbeam::cli
