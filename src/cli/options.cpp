#include "cli/options.hpp"

#include <omp.h>

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "beam/species.hpp"
#include "deck/gpt/gpt_deck.hpp"

namespace hornbeam::cli {

std::string refuse_empty(const std::string& word) { return word.empty() ? "the value is empty" : ""; }

void add_threads_option(CLI::App& command) {
  command
      .add_option_function<int>(
          "--threads", [](int count) { omp_set_num_threads(count); },
          "Number of threads (default: OMP_NUM_THREADS, or all cores)")
      ->type_name("N")
      ->check(CLI::Range(1, 1024).description(""));
}

void add_deck_options(CLI::App& command, DeckArguments& arguments) {
  command
      .add_option("--set", arguments.overrides, "Change a deck's key or variable, as in beam.charge=100pC")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  // It adds to the words of --set, so it comes after that option.
  command
      .add_option_function<std::vector<std::string>>(
          "DECK",
          [&command, &arguments](const std::vector<std::string>& words) {
            if (command.remaining().empty()) {  // or else a word may be the value of an unknown option
              read_deck_words(words, arguments.deck, arguments.overrides);
            }
          },
          "The input deck. That of GPT may be several files, and NAME=VALUE for its variables")
      ->type_name("")
      ->required();
}

void read_deck_words(const std::vector<std::string>& words, std::string& deck,
                     std::vector<std::string>& overrides) {
  std::vector<std::string> further;
  std::optional<std::string> first;
  std::optional<std::string> first_further;
  for (const std::string& word : words) {
    std::error_code ignored;
    const std::string key = word.substr(0, word.find('='));
    const bool is_name = std::ranges::all_of(
        key, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '.'; });
    const bool is_setting = key != word && is_name && !std::filesystem::exists(word, ignored);
    if (!is_setting && !first) {
      first = word;
      continue;
    }
    if (is_setting && (key.find('.') != std::string::npos || word.ends_with('='))) {
      throw InputError({},
                       fmt::format("'{:.80}' is neither a file nor a value for one of GPT's variables", word),
                       "Write NAME=VALUE, or --set KEY=VALUE for a key of the deck.");
    }
    first_further = first_further.value_or(word);
    if (!is_setting || key != "GPTLICENSE") {  // which should not end up in a study's record
      further.push_back(std::string(is_setting ? gpt::given_variable_prefix : gpt::further_file_prefix) +
                        word);
    }
  }
  if (!first) {
    throw InputError({}, "no deck is named", "Give the path of its file.");
  }
  deck = *first;
  if (first_further && front_end_for(deck).translate != gpt::translate_deck) {
    throw InputError({deck}, fmt::format("only a GPT deck can be followed by '{:.80}'", *first_further),
                     "Give one file, and change it with --set KEY=VALUE.");
  }
  overrides.insert(overrides.begin(), further.begin(), further.end());
}

void print_notices(const std::vector<std::string>& notices) {
  for (const std::string& notice : notices) {
    fmt::print(stderr, "Notice: {}\n", notice);
  }
}

void exit_as_failed_unless(bool succeeded) {
  if (!succeeded) {
    throw CLI::RuntimeError();
  }
}

std::optional<Species> chosen_species(const std::optional<std::string>& name) {
  return name ? std::optional(choose(named_species(), *name, "--species")) : std::nullopt;
}

void check_output_file(const std::string& output, const std::string& input) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (fs::equivalent(input, output, ignored)) {
    throw InputError({output}, "the output would replace the input", "Name another file.");
  }
  if (fs::is_directory(output, ignored) || !fs::is_directory(fs::absolute(output).parent_path(), ignored)) {
    throw InputError({output}, "this is not a file in a folder that exists",
                     "Create the folder, or name another file.");
  }
}

}  // namespace hornbeam::cli
