// Writes a replica's fields to bytes, or reads them back: a model lists its fields once for both.
#pragma once
#include "../words.h"

#include <cstring>
#include <stdexcept>
#include <vector>

class Archive {
  public:
    enum Mode { MEASURE, WRITE, READ };
    Archive(Mode mode, u8* bytes, u64 length) : mode(mode), bytes(bytes), length(length) {}

    template <class... Fields>
    void operator()(Fields&... fields) {
        (transfer(fields), ...);
    }
    static void require(bool condition) {
        if (!condition) throw std::invalid_argument("the saved state does not fit these settings");
    }

    const Mode mode;
    u64 position = 0;

  private:
    void copy(void* field, u64 size) {
        require(mode == MEASURE || size <= length - position);
        if (size && mode == WRITE) std::memcpy(bytes + position, field, size);
        if (size && mode == READ) std::memcpy(field, bytes + position, size);
        position += size;
    }
    template <class Plain>
    void transfer(Plain& field) {
        copy(&field, sizeof field);
    }
    template <class Plain>
    void transfer(std::vector<Plain>& items) {
        u64 count = items.size();
        transfer(count);
        require(mode != READ || count <= (length - position) / sizeof(Plain));
        items.resize(count);
        copy(items.data(), count * sizeof(Plain));
    }

    u8* const bytes;
    const u64 length;
};
