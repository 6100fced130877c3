#include "dock_camera.h"

#include <string.h>

#include "dock_bytes.h"

#define SYNC_FIRST 0xA5 /* the two bytes that begin a frame */
#define SYNC_SECOND 0x5A /* the complement of the first */
#define BODY_SIZE (DOCK_CAMERA_FRAME_SIZE - 4) /* bytes between the sync and the checksum */
#define AGE_UNIT 1e-4f /* s for each count of a detection's age */

/* A damaged frame may hide the start of a sound one, so only the bytes before the next sync are dropped. */
static void resynchronise(dock_camera_t *camera, uint8_t from) {
    const uint8_t *frame = camera->frame;
    while (from < camera->length &&
           !(frame[from] == SYNC_FIRST && (from + 1 == camera->length || frame[from + 1] == SYNC_SECOND))) {
        from++;
    }
    camera->length = (uint8_t)(camera->length - from);
    memmove(camera->frame, frame + from, camera->length);
}

bool dock_camera_feed(dock_camera_t *camera, uint8_t byte, dock_detection_t *detection) {
    camera->frame[camera->length++] = byte;
    if (camera->length <= 2) {
        resynchronise(camera, 0);
    }
    if (camera->length < DOCK_CAMERA_FRAME_SIZE) {
        return false;
    }
    const uint8_t *body = camera->frame + 2;
    const uint8_t *cursor = body + BODY_SIZE;
    if (dock_read_u16(&cursor) != dock_crc(body, BODY_SIZE) || body[0] != DOCK_CAMERA_VERSION) {
        camera->damaged++;
        resynchronise(camera, 1);
        return false;
    }
    cursor = body + 2;
    detection->age = (float)dock_read_u16(&cursor) * AGE_UNIT;
    detection->position = dock_read_vec(&cursor);
    detection->attitude.x = dock_read_float(&cursor);
    detection->attitude.y = dock_read_float(&cursor);
    detection->attitude.z = dock_read_float(&cursor);
    detection->attitude.w = dock_read_float(&cursor);
    camera->length = 0;
    return true;
}
