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

struct ConvertArguments {
  std::string input;
  std::string output;
  std::optional<std::string> charge;
  std::optional<std::string> species;
  std::optional<std::string> time;
  std::optional<std::string> position;
  std::vector<std::string> columns;
  std::vector<std::string> overrides;
  bool overwrite = false;
};

struct CompareArguments {
  std::string result;
  std::string reference;
  std::vector<std::string> tolerances;
  bool strict = false;
};

struct RegressArguments {
  std::string folder;
  std::string junit;
  std::string results;
  bool update = false;
  bool verbose = false;
};

void run_command(const RunArguments& arguments);
void check_command(const DeckArguments& arguments);
void field_command(const FieldArguments& arguments);
void convert_command(const ConvertArguments& arguments);

/// These say whether the results agree.
bool compare_command(const CompareArguments& arguments);
bool regress_command(const RegressArguments& arguments);

}  // namespace hornbeam::cli
