# First: frcn generate pico --board nucleo-h743zi --output-dir frcn
# If it overflows the internal flash: install the Daisy bootloader, and make APP_TYPE=BOOT_SRAM.
TARGET = tuner
CPP_SOURCES = tuner.cpp
C_SOURCES = $(wildcard frcn/*.c)
C_INCLUDES = -Ifrcn

LIBDAISY_DIR ?= ../libDaisy
SYSTEM_FILES_DIR = $(LIBDAISY_DIR)/core
include $(SYSTEM_FILES_DIR)/Makefile
