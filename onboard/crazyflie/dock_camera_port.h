/* The serial port on which the binding reads the camera: UART1, or UART2 with DOCK_CAMERA_UART defined as 2. */
#ifndef DOCK_CAMERA_PORT_H
#define DOCK_CAMERA_PORT_H

#include "FreeRTOS.h"
#include "autoconf.h"

#ifndef DOCK_CAMERA_UART
#define DOCK_CAMERA_UART 1
#endif
#define CAMERA_BAUD 115200

#if DOCK_CAMERA_UART == 1

#ifdef CONFIG_DEBUG_PRINT_ON_UART1
#error "UART1 belongs to the camera: turn CONFIG_DEBUG_PRINT_ON_UART1 off"
#endif
#include "uart1.h"

static void camera_port_open(void) {
    if (!uart1Test()) {
        uart1Init(CAMERA_BAUD);
    }
}

static bool camera_port_read(uint8_t *byte) { return uart1GetDataWithTimeout(byte, 0); }

#elif DOCK_CAMERA_UART == 2

#include "queue.h"
#include "task.h"
#include "uart2.h"

#define CAMERA_QUEUE_BYTES 64
#define CAMERA_TASK_STACK_WORDS 150
/* Over the estimator, which can keep the processor for milliseconds, and under the stabilizer. */
#define CAMERA_TASK_PRIORITY 3

static QueueHandle_t camera_bytes;

/* UART2's driver gives nothing without a wait, and the stabilizer must not wait. So this task does. */
static void camera_task(void *unused) {
    (void)unused;
    for (;;) {
        uint8_t byte;
        uart2GetData(1, &byte);
        xQueueSend(camera_bytes, &byte, portMAX_DELAY);
    }
}

/* If a deck's driver has the port, it keeps it, and the station's preflight names the deck. */
static void camera_port_open(void) {
    if (!uart2Test() && (camera_bytes = xQueueCreate(CAMERA_QUEUE_BYTES, 1))) {
        uart2Init(CAMERA_BAUD);
        xTaskCreate(camera_task, "DOCKCAM", CAMERA_TASK_STACK_WORDS, NULL, CAMERA_TASK_PRIORITY, NULL);
    }
}

static bool camera_port_read(uint8_t *byte) { return camera_bytes && xQueueReceive(camera_bytes, byte, 0); }

#else
#error "DOCK_CAMERA_UART must be 1 or 2"
#endif

#endif
