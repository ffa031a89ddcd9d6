// fuzz_readers --target=NAME [libFuzzer's options] FOLDER...

#include <fmt/format.h>

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>

#include "core/memory.hpp"
#include "hornbeam/core/error.hpp"
#include "targets.hpp"

namespace {

const hornbeam::FuzzTarget* chosen_target = nullptr;

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  std::string names;
  for (const hornbeam::FuzzTarget& target : hornbeam::fuzz_targets()) {
    if (*argc > 1 && (*argv)[1] == fmt::format("--target={}", target.name)) {
      chosen_target = &target;
      return 0;
    }
    names += fmt::format(" {}", target.name);
  }
  fmt::print(stderr, "Give --target=NAME first, with one of:{}\n", names);
  std::exit(2);
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const hornbeam::AssumedMemory memory(1e6);  // so that no time goes into making large beams
  try {
    chosen_target->read({data, data + size});
  } catch (const hornbeam::InputError&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer
  }
  return 0;
}

#ifndef HORNBEAM_FUZZ
int main(int argc, char** argv) try {
  LLVMFuzzerInitialize(&argc, &argv);
  int count = 0;
  for (int i = 2; i < argc; ++i) {
    for (const auto& entry : std::filesystem::directory_iterator(argv[i])) {
      fmt::print(stderr, "{}\n", entry.path().string());
      std::ifstream stream(entry.path(), std::ios::binary);
      const std::string bytes(std::istreambuf_iterator<char>(stream), {});
      LLVMFuzzerTestOneInput(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
      ++count;
    }
  }
  return count > 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
#endif
