#include "compare/suite.hpp"

#include <algorithm>
#include <map>

#include "compare/foreign/foreign_table.hpp"
#include "deck/front_end.hpp"
#include "hornbeam/core/error.hpp"
#include "io/text/text_file.hpp"
#include "run/run_record.hpp"

namespace hornbeam {
namespace {

namespace fs = std::filesystem;

/// Tells decks from lattice files and from input in no known language, without needing them to be valid.
bool looks_like_deck(const fs::path& file) {
  const bool may_be_gpt = to_lower(file.extension().string()) == ".in";
  const std::string name = to_lower(file.filename().string());
  if (name.starts_with("impactt") && name.find_first_not_of("0123456789", 7) == name.size() - 3 &&
      name != "impactt.in" && fs::exists(file.parent_path() / "ImpactT.in")) {
    return false;  // the header of a later bunch
  }
  try {
    if (may_be_gpt && front_end_for(file).name != "GPT") {  // which would take any file of that name
      return true;
    }
    LineReader reader(file);
    while (const auto line = reader.next()) {
      const bool has_beam = line->starts_with("beam:") ||
                            (line->starts_with('{') && line->find("beam") != std::string_view::npos);
      if (may_be_gpt ? trim(line->substr(0, line->find('#'))).ends_with(';') : has_beam) {
        return true;
      }
    }
  } catch (const InputError&) {
    return false;
  }
  return false;
}

bool has_deck_extension(const fs::path& file) {
  return file.extension() == ".yaml" || file.extension() == ".yml" ||
         to_lower(file.extension().string()) == ".in";
}

fs::path expectation_folder(fs::path deck) { return deck.replace_extension(expectation_suffix); }

/// Such a deck has its folder to itself, so the results beside it are its own.
bool owns_its_folder(const fs::path& deck) {
  return deck.filename() == "deck.yaml" || deck.filename() == "gpt.in";
}

std::vector<fs::path> tables_and_results_in(const fs::path& folder) {
  std::vector<fs::path> files;
  if (fs::is_directory(folder)) {
    for (const auto& entry : fs::directory_iterator(folder)) {
      const std::string extension = to_lower(entry.path().extension().string());
      if ((extension == ".csv" || extension == ".gdf" ||
           (extension == ".txt" && is_gdfa_text(entry.path()))) &&
          !entry.path().filename().string().starts_with('.')) {
        files.push_back(entry.path());
      }
    }
  }
  std::ranges::sort(files);
  return files;
}

/// Gathers the decks by their folders of expectations. Hidden folders, links and results are passed over.
void gather_decks(const fs::path& folder, std::map<fs::path, std::vector<fs::path>>& decks) {
  for (const auto& entry : fs::directory_iterator(folder)) {
    const fs::path& path = entry.path();
    if (path.filename().string().starts_with('.')) {
      continue;
    }
    if (!entry.is_directory()) {
      if (entry.is_regular_file() && has_deck_extension(path)) {
        decks[expectation_folder(path)].push_back(path);
      }
    } else if (path.extension() == expectation_suffix) {
      decks.try_emplace(path);
    } else if (!entry.is_symlink() && !read_run_record(RunLayout(path).record_file())) {
      gather_decks(path, decks);
    }
  }
}

std::vector<RegressionCase> cases_below(const fs::path& suite) {
  std::map<fs::path, std::vector<fs::path>> decks;
  gather_decks(suite, decks);
  std::vector<RegressionCase> cases;
  for (auto& [folder, files] : decks) {
    std::ranges::sort(files);
    RegressionCase found{folder.lexically_relative(suite).replace_extension().string(), files, folder};
    if (fs::exists(folder) || !found.references().empty() || std::ranges::any_of(files, looks_like_deck)) {
      cases.push_back(std::move(found));
    }
  }
  return cases;
}

}  // namespace

std::vector<fs::path> RegressionCase::references() const {
  std::vector<fs::path> files = tables_and_results_in(folder);
  std::ranges::copy(find_foreign_tables(folder), std::back_inserter(files));
  for (const fs::path& deck : decks) {
    std::ranges::copy(find_foreign_tables(deck.parent_path(), deck), std::back_inserter(files));
  }
  if (std::ranges::any_of(decks, owns_its_folder)) {
    for (const fs::path& file :
         tables_and_results_in(folder.has_parent_path() ? folder.parent_path() : ".")) {
      if (file.filename().string().starts_with("expected") || file.filename() == "gpt_output.gdf") {
        files.push_back(file);
      }
    }
  }
  return files;
}

std::vector<RegressionCase> find_cases(const fs::path& path) {
  try {
    if (fs::is_regular_file(path) && has_deck_extension(path)) {
      return {{path.stem().string(), {path}, expectation_folder(path)}};
    }
    return cases_below(path);
  } catch (const fs::filesystem_error& error) {
    throw InputError({error.path1().string()}, "cannot look for decks here: " + error.code().message(),
                     "Name a folder that you can read, or one deck.");
  }
}

}  // namespace hornbeam
