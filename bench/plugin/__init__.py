"""The LV2 plug-in in two hosts: jalv on JACK, and a small one that can set any rate, block and control."""
