#include "dock_bytes.h"

#include <string.h>

uint16_t dock_read_u16(const uint8_t **cursor) {
    const uint8_t *at = *cursor;
    *cursor += 2;
    return (uint16_t)(at[0] | at[1] << 8);
}

float dock_read_scaled(const uint8_t **cursor, float unit) {
    const int32_t raw = dock_read_u16(cursor);
    return (float)(raw < 0x8000 ? raw : raw - 0x10000) * unit;
}

dock_vec_t dock_read_scaled_vec(const uint8_t **cursor, float unit) {
    dock_vec_t v;
    v.x = dock_read_scaled(cursor, unit);
    v.y = dock_read_scaled(cursor, unit);
    v.z = dock_read_scaled(cursor, unit);
    return v;
}

float dock_read_float(const uint8_t **cursor) {
    uint32_t bits = dock_read_u16(cursor);
    bits |= (uint32_t)dock_read_u16(cursor) << 16;
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

dock_vec_t dock_read_vec(const uint8_t **cursor) {
    dock_vec_t v;
    v.x = dock_read_float(cursor);
    v.y = dock_read_float(cursor);
    v.z = dock_read_float(cursor);
    return v;
}

void dock_write_u16(uint8_t **cursor, uint32_t value) {
    *(*cursor)++ = (uint8_t)value;
    *(*cursor)++ = (uint8_t)(value >> 8);
}

int32_t dock_quantise(float value, int32_t low, int32_t high) {
    if (!(value < (float)high)) {
        return high;
    }
    return value < (float)low ? low : (int32_t)(value + (value < 0.0f ? -0.5f : 0.5f));
}

void dock_write_scaled_vec(uint8_t **cursor, dock_vec_t value, float unit) {
    dock_write_u16(cursor, (uint32_t)dock_quantise(value.x / unit, -32767, 32767));
    dock_write_u16(cursor, (uint32_t)dock_quantise(value.y / unit, -32767, 32767));
    dock_write_u16(cursor, (uint32_t)dock_quantise(value.z / unit, -32767, 32767));
}

uint16_t dock_crc(const uint8_t *data, size_t length) {
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < length; i++) {
        uint16_t folded = (uint16_t)((crc >> 8) ^ data[i]);
        folded ^= folded >> 4;
        crc = (uint16_t)((crc << 8) ^ (folded << 12) ^ (folded << 5) ^ folded);
    }
    return crc;
}
