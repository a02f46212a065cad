// Lets the computer check and time this board. Upload it, close the serial monitor, and run
//     frcn gate --folder THIS_LIBRARY --port PORT
//     frcn bench --folder THIS_LIBRARY --port PORT
#include <frcn.h>
#include <frcn_monitor.h>

const int port_echoes = 0;

int port_read() {
    while (!Serial.available()) {
        delay(1); // lets the core's own tasks run
    }
    return Serial.read();
}

void port_write(const char *text) {
    Serial.print(text);
}

uint32_t port_ticks() {
    return micros();
}

uint32_t port_tick_hz() {
    return 1000000;
}

const char *port_timer() {
    return "micros";
}

uint32_t port_image_crc() {
    return 0;
}

uint32_t port_stack_used() {
    return 0;
}

void setup() {
    Serial.begin(115200);
}

void loop() {
    frcn_monitor();
}
