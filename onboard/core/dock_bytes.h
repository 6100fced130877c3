/* Little-endian fields and the checksum, shared by the radio and camera decoders. */
#ifndef DOCK_BYTES_H
#define DOCK_BYTES_H

#include "dock_types.h"

/* Each reads or writes at *cursor and moves it on. */
uint16_t dock_read_u16(const uint8_t **cursor);
float dock_read_scaled(const uint8_t **cursor, float unit);
dock_vec_t dock_read_scaled_vec(const uint8_t **cursor, float unit);
float dock_read_float(const uint8_t **cursor);
dock_vec_t dock_read_vec(const uint8_t **cursor);

void dock_write_u16(uint8_t **cursor, uint32_t value);
void dock_write_scaled_vec(uint8_t **cursor, dock_vec_t value, float unit);
/* Rounds to the nearest integer within the limits; a NaN gives the upper one. */
int32_t dock_quantise(float value, int32_t low, int32_t high);

/* CRC-16/CCITT-FALSE. */
uint16_t dock_crc(const uint8_t *data, size_t length);

#endif
