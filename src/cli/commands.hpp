#pragma once

#include <optional>
#include <string>
#include <vector>

// The work of each command, apart from the parsing of its options. They throw InputError and RunError.
namespace hornbeam::cli {

struct DeckArguments {
  std::string deck;
  std::vector<std::string> overrides;
};

struct RunArguments : DeckArguments {
  std::string folder;
  bool overwrite = false;
};

struct FieldArguments {
  std::string particles;
  std::string output;
  std::string method = "tree";
  std::optional<std::string> charge;
  std::optional<std::string> species;
  std::optional<std::string> cathode;
  std::optional<double> tolerance;
  std::optional<int> degree;
  std::optional<double> eta;
  std::optional<int> leaf_size;
  int repeat = 1;
};

void run_command(const RunArguments& arguments);
void check_command(const DeckArguments& arguments);
void field_command(const FieldArguments& arguments);

}  // namespace hornbeam::cli
