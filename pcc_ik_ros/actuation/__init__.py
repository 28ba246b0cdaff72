"""Between shapes and motors: conversion, calibration and servoing."""
