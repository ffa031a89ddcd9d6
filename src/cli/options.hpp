#pragma once

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/spelling.hpp"
#include "hornbeam/beam/bunch.hpp"
#include "hornbeam/core/error.hpp"

// Options and checks that several commands share. The checks throw InputError.
namespace hornbeam::cli {

struct DeckArguments {
  std::string deck;
  std::vector<std::string> overrides;
};

/// An empty word is usually a shell variable that was never set.
std::string refuse_empty(const std::string& word);

template <typename Value>
CLI::Option* add_value(CLI::App& command, const char* name, Value& value, const char* type,
                       const char* help) {
  return command.add_option(name, value, help)->type_name(type)->check(refuse_empty);
}

void add_threads_option(CLI::App& command);
void add_deck_options(CLI::App& command, DeckArguments& arguments);
/// Takes a deck, or the files and NAME=VALUE words of GPT's command line, which go before the `overrides`.
void read_deck_words(const std::vector<std::string>& words, std::string& deck,
                     std::vector<std::string>& overrides);

void print_notices(const std::vector<std::string>& notices);

/// Ends the program with status 1 and no further message.
void exit_as_failed_unless(bool succeeded);

std::optional<Species> chosen_species(const std::optional<std::string>& name);

/// Finds out before long work that its result could not be kept.
void check_output_file(const std::string& output, const std::string& input);

}  // namespace hornbeam::cli
