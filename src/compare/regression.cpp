#include "compare/regression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "compare/comparison.hpp"
#include "core/wall_clock.hpp"
#include "deck/section.hpp"
#include "io/output_file.hpp"
#include "io/text/text_file.hpp"
#include "run/run_folder.hpp"

namespace hornbeam {
namespace {

namespace fs = std::filesystem;

const KeyTable case_keys{
    .parameters = {optional_flag("strict", "whether all that is expected must be compared", true)},
    .parts = {{"tolerances", "a limit for each quantity"},
              {"set", "a list of KEY=VALUE, as for --set"},
              {"deck", "the deck's file, where several have the case's name"}}};

struct CaseSettings {
  std::vector<fs::path> decks;
  Tolerances tolerances{};
  std::vector<std::string> overrides{};
  bool strict = true;
};

CaseSettings read_case_settings(const RegressionCase& regression_case) {
  CaseSettings settings{regression_case.decks};
  if (!fs::exists(fs::symlink_status(regression_case.settings_file()))) {
    return settings;
  }
  Node document = load_yaml(regression_case.settings_file());
  if (document.kind == Node::Kind::null) {
    return settings;
  }
  const Scope no_variables;
  const Section section({document, "", no_variables}, case_keys);
  settings.strict = section.flag("strict");
  if (section.has("deck")) {
    settings.decks = {section["deck"].file()};
  }
  if (section.has("set")) {
    std::ranges::transform(section["set"].items(), std::back_inserter(settings.overrides), &Value::text);
  }
  if (section.has("tolerances")) {
    const Value tolerances = section["tolerances"];
    tolerances.expect(Node::Kind::map);
    for (const Node& entry : tolerances.node.children) {
      const Value limits = tolerances[entry.key];
      settings.tolerances.set(entry.key, limits.text(), {entry.where, limits.path});
    }
  }
  return settings;
}

/// Is removed with all that it holds.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::string name = (fs::temp_directory_path() / "hornbeam-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) {
      throw RunError("cannot make a temporary folder\n  Set TMPDIR, or keep the results with -o.");
    }
    path_ = name;
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  [[nodiscard]] const fs::path& path() const { return path_; }

 private:
  fs::path path_;
};

/// The tables of the further beams lie below the `expected` folder as they do below a run's.
void compare_with_references(const Result& result, const std::vector<fs::path>& references,
                             const fs::path& expected, const CaseSettings& settings, CaseReport& report) {
  Comparison comparison{settings.tolerances};
  for (const fs::path& reference : references) {
    comparison.add(result, read_result(reference));
  }
  for (const Result& companion : result.companions) {
    const RegressionCase own{.folder = RunLayout(expected).of_companion(companion.beam).path()};
    for (const fs::path& reference : own.references()) {
      comparison.add(companion, read_result(reference));
    }
  }
  const auto failure = comparison.failure(settings.strict);
  report.status = failure ? CaseStatus::failed : CaseStatus::passed;
  report.reason = failure.value_or("");
  report.details = format_differences(comparison);
  for (const Omission& omission : comparison.omissions) {
    report.details += omission.is_in_reference ? fmt::format("Not compared, as {}\n", omission.text) : "";
  }
}

/// Both tables are written out before either takes its name.
void store_tables(const RunLayout& run, const RunLayout& stored) {
  constexpr std::size_t largest_table = 1U << 30U;
  fs::create_directories(stored.path());
  TextOutput snapshots(stored.snapshots_table());
  TextOutput screens(stored.screens_table());
  snapshots.write(read_text_file(run.snapshots_table(), largest_table));
  screens.write(read_text_file(run.screens_table(), largest_table));
  snapshots.commit();
  screens.commit();
}

/// Says how the run differs from the tables that it is about to replace.
std::string describe_change(const Result& result, const std::vector<fs::path>& tables,
                            const CaseSettings& settings) {
  if (tables.empty()) {
    return "stored for the first time";
  }
  try {
    CaseReport before;
    compare_with_references(result, tables, tables.front().parent_path(), settings, before);
    return "against the old tables: " + (before.reason.empty() ? "within the tolerances" : before.reason);
  } catch (const InputError&) {
    return "the old tables could not be read";
  }
}

/// Another program's results are never replaced, and a case that has only those gets no tables of its own.
std::optional<std::string> update_tables(const RegressionCase& regression_case, const Result& result,
                                         const CaseSettings& settings) {
  const RunLayout stored(regression_case.folder);
  std::vector<fs::path> tables = regression_case.references();
  const auto others = std::erase_if(tables, [&](const fs::path& file) {
    return file != stored.snapshots_table() && file != stored.screens_table();
  });
  const auto is_empty = [](const auto& rows) { return std::ranges::all_of(rows, &ResultRow::is_empty); };
  if (tables.empty() && others > 0) {
    return std::nullopt;
  }
  if (is_empty(result.snapshots) && is_empty(result.screens)) {
    throw RunError("no snapshot or screen holds a particle, so there is nothing to expect");
  }
  std::string change = describe_change(result, tables, settings);
  store_tables(RunLayout(result.name), stored);
  for (const Result& companion : result.companions) {
    store_tables(RunLayout(companion.name), stored.of_companion(companion.beam));
  }
  return change;
}

void check_runnable(const RegressionCase& regression_case, const CaseSettings& settings, bool update) {
  const SourceLocation where{regression_case.folder.string()};
  if (settings.decks.empty()) {
    throw InputError(where, "there is no deck of this name",
                     "Restore the deck, or remove these expectations.");
  }
  if (settings.decks.size() > 1) {
    throw InputError(where, "several decks have this name",
                     fmt::format("Rename one, or write 'deck: ../{}' in case.yaml there.",
                                 settings.decks.front().filename().string()));
  }
  if (!update && regression_case.references().empty()) {
    throw InputError(where, "this holds no expected results", "Store them with --update.");
  }
}

void run_and_compare(const RegressionCase& regression_case, const RegressionOptions& options,
                     CaseReport& report) {
  if (!options.update && !fs::exists(regression_case.folder) && regression_case.references().empty()) {
    report.status = CaseStatus::skipped;
    report.reason = "no expectations; --update stores them";
    return;
  }
  const CaseSettings settings = read_case_settings(regression_case);
  check_runnable(regression_case, settings, options.update);
  std::optional<TemporaryFolder> temporary;
  const fs::path folder =
      options.results.empty() ? temporary.emplace().path() : options.results / regression_case.name;
  run_deck(settings.decks.front(), {.overrides = settings.overrides,
                                    .folder = folder,
                                    .overwrite = true,
                                    .on_progress = options.on_progress});
  const Result result = read_result(folder);
  const auto change = options.update ? update_tables(regression_case, result, settings) : std::nullopt;
  compare_with_references(result, regression_case.references(), regression_case.folder, settings, report);
  if (change && report.status == CaseStatus::passed) {
    report.status = CaseStatus::updated;
    report.reason = *change;
  } else if (change) {
    report.reason += "; its own tables were updated";
  }
}

}  // namespace

CaseReport run_case(const RegressionCase& regression_case, const RegressionOptions& options) {
  const WallClock clock;
  CaseReport report{regression_case.name};
  try {
    run_and_compare(regression_case, options, report);
  } catch (const std::exception& error) {
    report.status = CaseStatus::broken;
    report.reason = error.what();
  }
  report.seconds = clock.seconds();
  return report;
}

}  // namespace hornbeam
