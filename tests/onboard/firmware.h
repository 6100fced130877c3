/* Just enough of the firmware's interface to run the binding on this computer. It stands for each of its headers. */
#ifndef FIRMWARE_H
#define FIRMWARE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef NOT_A_BOLT
#define CONFIG_PLATFORM_BOLT
#endif
#define CONFIG_POWER_DISTRIBUTION_QUADROTOR
#define CONFIG_CONTROLLER_OOT
#define CONFIG_ESTIMATOR_KALMAN_ENABLE
#define COMMANDER_PRIORITY_CRTP 2
#define STABILIZER_NR_OF_MOTORS 4
#define T2M(ticks) (ticks)

#define FITS(group, name) _Static_assert(sizeof #group + sizeof #name - 2 <= 24, "the firmware would not boot")
#define LOG_GROUP_START(group) void check_logs(void) {
#define LOG_ADD(size, name, address) FITS(dock, name); _Static_assert(size == sizeof *(address), "wrong type");
#define LOG_GROUP_STOP(group) }
#define PARAM_GROUP_START(group) int read_only_version(void) {
#define PARAM_ADD(type, name, address) FITS(dock, name); return (type) == (PARAM_UINT8 | PARAM_RONLY) ? *(address) : -1;
#define PARAM_GROUP_STOP(group) }

enum { LOG_UINT8 = 1, LOG_UINT16 = 2, LOG_UINT32 = 4, LOG_FLOAT = 4, PARAM_UINT8 = 1, PARAM_RONLY = 2 };
enum { modeDisable, modeAbs, modeVelocity };
enum { controlModeForce = 2 };

typedef struct { float x, y, z; } vector_t;
typedef struct { float x, y, z, w; } quaternion_t;
typedef struct { float yaw; } attitude_t;
typedef struct { vector_t acc, gyro; } sensorData_t;
typedef struct { vector_t position, velocity; quaternion_t attitudeQuaternion; } state_t;
typedef struct { float normalizedForces[4]; int controlMode; } control_t;
typedef struct {
    uint32_t timestamp;
    struct { int x, y, z, quat; } mode;
    vector_t position, velocity, acceleration;
    quaternion_t attitudeQuaternion;
    attitude_t attitude, attitudeRate;
} setpoint_t;
typedef uint32_t stabilizerStep_t;
typedef uint16_t logVarId_t;

void controllerOutOfTreeInit(void);
bool controllerOutOfTreeTest(void);
void controllerOutOfTree(control_t *, const setpoint_t *, const sensorData_t *, const state_t *, stabilizerStep_t);
int read_only_version(void);

/* The services, which the test gives in Python. */
uint32_t xTaskGetTickCount(void);
uint64_t usecTimestamp(void);
size_t appchannelReceiveDataPacket(void *, size_t, int);
int appchannelSendDataPacket(void *, size_t);
bool appchannelHasOverflowOccurred(void);
void commanderGetSetpoint(setpoint_t *, const state_t *);
void commanderSetSetpoint(setpoint_t *, int);
int commanderGetActivePriority(void);
bool supervisorCanFly(void);
bool supervisorRequestArming(bool);
logVarId_t logGetVarId(const char *, const char *);
bool logVarIdIsValid(logVarId_t);
unsigned logGetUint(logVarId_t);
float logGetFloat(logVarId_t);
bool uart1Test(void);
void uart1Init(uint32_t);
bool uart1GetDataWithTimeout(uint8_t *, uint32_t);

/* Only compiled against. */
#define portMAX_DELAY UINT32_MAX
typedef struct queue *QueueHandle_t;
QueueHandle_t xQueueCreate(unsigned, unsigned);
int xQueueSend(QueueHandle_t, const void *, uint32_t);
int xQueueReceive(QueueHandle_t, void *, uint32_t);
int xTaskCreate(void (*)(void *), const char *, uint16_t, void *, unsigned, void *);
bool uart2Test(void);
void uart2Init(uint32_t);
int uart2GetData(size_t, uint8_t *);

#endif
