#pragma once

#include <span>
#include <string>
#include <string_view>

#include "deck/gpt/call.hpp"

namespace hornbeam::gpt {

struct Translation;

struct StatementType {
  std::string_view name;
  std::string_view arguments;
  /// For the manual, what it becomes; or for the message too, what to do in place of an unsupported one.
  std::string_view meaning;
  void (*apply)(Call&, Translation&) = nullptr;  ///< null if it is not supported
};

/// The parts of the table of statements, each defined beside the code that translates it.
std::span<const StatementType> beam_statements();
std::span<const StatementType> field_map_statements();
std::span<const StatementType> element_statements();
std::span<const StatementType> boundary_statements();
std::span<const StatementType> space_charge_statements();
std::span<const StatementType> output_statements();

/// The one statement that is defined apart from its part of the table.
void add_wakefield(Call& call, Translation& deck);

/// Null if `table` has no statement of this name, in any letter case.
const StatementType* find_statement(std::span<const StatementType> table, std::string_view name);

/// Translates any statement. Throws InputError or Unresolved.
void translate_statement(Call& call, Translation& translation);

/// The tables of docs/gpt.md.
std::string statement_reference();

}  // namespace hornbeam::gpt
