#include <fmt/format.h>

#include <algorithm>

#include "io/hdf5/library.hpp"

namespace hornbeam::hdf5 {
namespace {

std::vector<std::string> read_texts(const Handle& attribute, const Handle& type, std::size_t count,
                                    const std::string& action) {
  const std::size_t width = H5Tget_size(type.id());
  if (H5Tget_class(type.id()) != H5T_STRING || width > 65536) {
    throw Error("cannot " + action);
  }
  std::vector<std::string> texts;
  if (H5Tis_variable_str(type.id()) > 0) {
    std::vector<char*> pointers(count);
    checked(H5Aread(attribute.id(), type.id(), static_cast<void*>(pointers.data())), action);
    for (char* characters : pointers) {
      texts.emplace_back(characters == nullptr ? "" : characters);
      H5free_memory(characters);
    }
    return texts;
  }
  std::string all(count * width, '\0');
  checked(H5Aread(attribute.id(), type.id(), all.data()), action);
  for (std::size_t i = 0; i < count; ++i) {
    std::string& text = texts.emplace_back(all.substr(i * width, width));
    text.resize(std::min(text.find('\0'), text.find_last_not_of(' ') + 1));  // C or Fortran padding
  }
  return texts;
}

void write_attribute(const Handle& owner, const std::string& name, const Handle& type,
                     const std::vector<hsize_t>& shape, const void* data) {
  const std::string action = "write the attribute " + name;
  const Handle attribute(
      H5Acreate2(owner.id(), name.c_str(), type.id(), space_of(shape).id(), H5P_DEFAULT, H5P_DEFAULT),
      action);
  checked(H5Awrite(attribute.id(), type.id(), data), action);
}

void write_texts(const Handle& owner, const std::string& name, std::span<const std::string> texts,
                 const std::vector<hsize_t>& shape) {
  const std::size_t width = std::max<std::size_t>(1, std::ranges::max(texts, {}, &std::string::size).size());
  std::string all;
  for (const std::string& text : texts) {
    all.append(text).append(width - text.size(), '\0');
  }
  const Handle type(H5Tcopy(H5T_C_S1), "make a string type");
  checked(H5Tset_size(type.id(), width), "make a string type");
  checked(H5Tset_strpad(type.id(), H5T_STR_NULLPAD), "make a string type");
  write_attribute(owner, name, type, shape, all.data());
}

}  // namespace

bool Node::has_attribute(const std::string& name) const {
  return checked(H5Aexists(handle_.id(), name.c_str()), "read the attribute " + name) > 0;
}

template <typename T>
std::vector<T> Node::attribute(const std::string& name, std::size_t count) const {
  constexpr bool is_text = std::is_same_v<T, std::string>;
  const std::string action = fmt::format("read the attribute {} as {}", name, is_text ? "text" : "numbers");
  const Handle opened(H5Aopen(handle_.id(), name.c_str(), H5P_DEFAULT), "find the attribute " + name);
  const hssize_t found = H5Sget_simple_extent_npoints(Handle(H5Aget_space(opened.id()), action).id());
  if (found != static_cast<hssize_t>(count)) {
    throw Error(fmt::format("the attribute {} has {} values, not {}", name, found, count));
  }
  const Handle stored(H5Aget_type(opened.id()), action);
  if constexpr (is_text) {
    return read_texts(opened, stored, count, action);
  } else {
    return read_values<T>(stored, count, action,
                          [&](hid_t type, void* target) { return H5Aread(opened.id(), type, target); });
  }
}

template std::vector<double> Node::attribute(const std::string&, std::size_t) const;
template std::vector<Complex> Node::attribute(const std::string&, std::size_t) const;
template std::vector<std::string> Node::attribute(const std::string&, std::size_t) const;

std::optional<double> Node::number_attribute(const std::string& name) const {
  return has_attribute(name) ? std::optional(attribute<double>(name, 1).front()) : std::nullopt;
}

std::optional<std::string> Node::text_attribute(const std::string& name) const {
  return has_attribute(name) ? std::optional(attribute<std::string>(name, 1).front()) : std::nullopt;
}

void Node::set_attribute(const std::string& name, double value) {
  write_attribute(handle_, name, native_type<double>(), {}, &value);
}

void Node::set_attribute(const std::string& name, std::int64_t value) {
  write_attribute(handle_, name, native_type<std::int64_t>(), {}, &value);
}

void Node::set_attribute(const std::string& name, std::uint32_t value) {
  write_attribute(handle_, name, native_type<std::uint32_t>(), {}, &value);
}

void Node::set_attribute(const std::string& name, std::span<const double> values) {
  write_attribute(handle_, name, native_type<double>(), {values.size()}, values.data());
}

void Node::set_attribute(const std::string& name, std::span<const std::int64_t> values) {
  write_attribute(handle_, name, native_type<std::int64_t>(), {values.size()}, values.data());
}

void Node::set_attribute(const std::string& name, std::span<const std::uint64_t> values) {
  write_attribute(handle_, name, native_type<std::uint64_t>(), {values.size()}, values.data());
}

void Node::set_attribute(const std::string& name, const std::string& text) {
  write_texts(handle_, name, {&text, 1}, {});
}

void Node::set_attribute(const std::string& name, std::span<const std::string> texts) {
  write_texts(handle_, name, texts, {texts.size()});
}

}  // namespace hornbeam::hdf5
