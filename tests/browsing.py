"""A headless browser, for the tests that look at the report's page."""

import os
import shutil

import pytest
from selenium import webdriver

HEIGHT = 800


def start_chromium():
    """Return a driver for use in a `with` block, or skip the test if there is no browser."""
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = (
        "headless disable-gpu no-first-run disable-background-networking disable-component-update"
    )
    for flag in [*flags.split(), "disable-dev-shm-usage", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def open_page(browser, path, width=1400, *, scheme="light", media="screen", has_scripts=True):
    """Load the page afresh, and return a function that evaluates JavaScript on it."""
    size = {"width": width, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": False}
    features = [{"name": "prefers-color-scheme", "value": scheme}]
    browser.get("about:blank")
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media, "features": features})
    browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not has_scripts})
    browser.get(f"file://{path}")
    return lambda expression, *values: browser.execute_script(f"return {expression}", *values)
